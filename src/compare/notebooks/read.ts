// Reads a Jupyter notebook (nbformat 4), and leaves out what changes each time it is run or opened.
import { hash } from 'node:crypto';
import { stripVTControlCharacters } from 'node:util';
import type { Content } from '../../base/content';
import { MiB } from '../../base/limits';
import { decodeText, formatBytes } from '../../base/text';
import { causeOf } from '../../values/formats';
import { storedNumber } from '../../values/numbers';
import { isMapping, parseJson } from '../../values/parse/documents';
import { Malformed } from '../result';

export interface Notebook {
  cells: Cell[];
  metadata: Record<string, unknown>;
}

export interface Cell {
  type: string;
  source: string;
  /** What the cell printed, the plain text of its results, and its error. */
  output: string;
  /** Its other outputs and its attachments: pictures, HTML and so on. */
  media: Media[];
  metadata: Record<string, unknown>;
}

export interface Media {
  mimeType: string;
  /** Base64 for binary types. */
  text: string;
}

const MAX_BYTES = 64 * MiB;
/** Timings, the state of the editor and of widgets, and the interpreter's version. */
const PASSING_METADATA =
  /^(execution|ExecuteTime|executionInfo|outputId|papermill|collapsed|scrolled|jupyter|trusted|widgets|language_info)$/;
/** A widget's output is only a random id. */
const WIDGET = 'application/vnd.jupyter.widget-view+json';

export async function readNotebook(content: Content): Promise<Notebook> {
  if (content.size > MAX_BYTES) throw new Malformed(`it is over ${formatBytes(MAX_BYTES)}`);
  const text = decodeText(await content.read(0, content.size));
  const notebook = await parseJson(text).catch((error) => {
    throw new Malformed(causeOf(error));
  });
  if (!isMapping(notebook) || notebook.nbformat !== 4) throw new Malformed('it is not a notebook of format 4');
  return { cells: mappingsOf(notebook.cells).map(readCell), metadata: lastingMetadata(notebook.metadata) };
}

function readCell({ cell_type, source, outputs = [], attachments, metadata }: Record<string, unknown>): Cell {
  // Where a stream is cut into outputs, and how two streams interleave, depends on timing. So each is joined up.
  const streams = new Map<unknown, string>([['stdout', '']]);
  const results: string[] = [];
  const bundles = isMapping(attachments) ? mappingsOf(Object.values(attachments)) : [];
  for (const output of mappingsOf(outputs)) {
    if (output.output_type === 'stream') {
      streams.set(output.name, (streams.get(output.name) ?? '') + joined(output.text));
    } else if (output.output_type === 'error') {
      // The traceback is left out, because it holds execution counts and the paths of temporary files.
      results.push(`${joined(output.ename)}: ${joined(output.evalue)}`);
    } else if (isMapping(output.data)) {
      const { 'text/plain': plain = '', ...others } = output.data;
      results.push(joined(plain));
      bundles.push(others);
    } else throw new Malformed('a cell has an output of an unknown kind');
  }
  const media = bundles
    .flatMap((bundle) => Object.entries(bundle).sort(([a], [b]) => (a < b ? -1 : 1)))
    .filter(([mimeType]) => mimeType !== WIDGET)
    .map(([mimeType, data]) => ({ mimeType, text: mediaText(mimeType, data) }));
  const output = [...streams.values(), ...results].map(withFinalNewline).join('');
  return {
    type: joined(cell_type),
    source: withoutBase64(withFinalNewline(joined(source))),
    output: withoutBase64(withoutAddresses(stripVTControlCharacters(output))),
    media,
    metadata: lastingMetadata(metadata),
  };
}

function mediaText(mimeType: string, data: unknown): string {
  const text = /[/+]json$/.test(mimeType) ? JSON.stringify(data, keepNumbers, 1) : joined(data);
  return withoutBase64(withFinalNewline(text));
}

/** `JSON.stringify` would refuse a bigint, and write NaN and the infinities as null. */
function keepNumbers(_key: string, value: unknown): unknown {
  return typeof value === 'number' || typeof value === 'bigint' ? storedNumber(value) : value;
}

function mappingsOf(list: unknown): Record<string, unknown>[] {
  if (!Array.isArray(list) || !list.every(isMapping)) throw new Malformed('its cells are not valid');
  return list;
}

/** A notebook stores a text as one string, or as a list of its lines. */
function joined(text: unknown): string {
  const parts = Array.isArray(text) ? text : [text];
  if (!parts.every((part) => typeof part === 'string')) throw new Malformed('its cells are not valid');
  return parts.join('');
}

function withFinalNewline(text: string): string {
  return text === '' || text.endsWith('\n') ? text : `${text}\n`;
}

/** Replaces the data in each `data:` URL by a short hash, so that a change to it still shows. */
function withoutBase64(text: string): string {
  const summary = (data: string) => `(base64 with SHA-256 ${hash('sha256', data).slice(0, 16)})`;
  return text.replace(/(?<=;base64,) ?[A-Za-z0-9+/=]+/g, (data) => (data.length > 64 ? summary(data) : data));
}

/** Python shows many objects with their address in memory, as in `<Line2D at 0x7f3a9c2e5d10>`. */
function withoutAddresses(text: string): string {
  return text.replace(/ at 0x[0-9a-f]{6,16}>/gi, ' at 0x…>');
}

function lastingMetadata(metadata: unknown): Record<string, unknown> {
  const entries = Object.entries(isMapping(metadata) ? metadata : {});
  return Object.fromEntries(entries.filter(([key]) => !PASSING_METADATA.test(key)));
}
