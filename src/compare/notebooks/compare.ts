import { type Content, contentOf } from '../../base/content';
import { clip, count } from '../../base/text';
import { compareImages } from '../images/compare';
import { type ContentDiff, listSome, MAX_LISTED, Malformed, sizeChange } from '../result';
import { compareLines, MAX_LINES_SHOWN, splitLines } from '../text';
import { EXACT, type Tolerance } from '../tolerance';
import { compareParsed } from '../trees';
import { alignCells } from './align-cells';
import { type Cell, type Media, type Notebook, readNotebook } from './read';

/** One part of a cell that differs, with the lines that show how. */
interface Section {
  part: string;
  lines: string[];
}

const NO_NOTEBOOK: Notebook = { cells: [], metadata: {} };
const NO_CELL: Cell = { type: '', source: '', output: '', media: [], metadata: {} };
const BASE64_TYPE = /^(image\/(?!svg)|audio\/|video\/|application\/pdf)/;

/** Compares notebooks cell by cell. The tolerance applies to outputs, and never to the source. */
export async function compareNotebooks(
  before: Content | undefined,
  after: Content | undefined,
  tolerance: Tolerance,
): Promise<ContentDiff> {
  const old = before ? await readNotebook(before) : NO_NOTEBOOK;
  const current = after ? await readNotebook(after) : NO_NOTEBOOK;
  const pairs = await alignCells(old.cells, current.cells);
  const blocks: string[][] = [];
  const cells = [];
  for (const pair of pairs) {
    const oldCell = pair.before === undefined ? undefined : old.cells[pair.before];
    const newCell = pair.after === undefined ? undefined : current.cells[pair.after];
    const sections = await compareCells(oldCell ?? NO_CELL, newCell ?? NO_CELL, tolerance);
    const status = oldCell && newCell ? 'modified' : newCell ? 'added' : 'removed';
    if (status === 'modified' && sections.length === 0) continue;

    const cell = (pair.after ?? pair.before!) + 1;
    const type = clip((newCell ?? oldCell)!.type, 40);
    const title = `@ cell ${cell} (${type}${status === 'modified' ? '' : `, ${status}`})`;
    cells.push({ cell, type, status, parts: sections.map(({ part }) => part) });
    if (sections.length === 0) blocks.push([`${title}: empty`]);
    for (const { part, lines } of sections) blocks.push([`${title}: ${part}`, ...lines]);
  }
  if (before && after) {
    const metadata = compareParsed('json', old.metadata, current.metadata, EXACT);
    if (!metadata.same) blocks.push(['@ notebook metadata', ...metadata.lines]);
    if (cells.length > 0) blocks.unshift([`${cells.length} of ${count(pairs.length, 'cell')} changed`]);
  } else blocks.unshift([`Notebook: ${count(pairs.length, 'cell')}`]);

  const lines = listSome(blocks.flat(), 'lines', (line) => line, MAX_LINES_SHOWN);
  const details = { total: pairs.length, changed: cells.length, cells: cells.slice(0, MAX_LISTED) };
  return { format: 'notebook', same: lines.length === 0, lines, details };
}

async function compareCells(before: Cell, after: Cell, tolerance: Tolerance): Promise<Section[]> {
  const output = await textChange(before.output, after.output, tolerance);
  const sections = [
    { part: 'source', lines: await textChange(before.source, after.source, EXACT) },
    { part: 'output', lines: output },
  ];
  for (const mimeType of new Set([...before.media, ...after.media].map((media) => media.mimeType))) {
    const ofType = (cell: Cell) => cell.media.filter((media) => media.mimeType === mimeType);
    const [old, current] = [ofType(before), ofType(after)];
    for (let at = 0; at < Math.max(old.length, current.length); at++) {
      const lines = await mediaChange(old[at], current[at], output.length === 0, tolerance);
      sections.push({ part: clip(mimeType, 80) + (at > 0 ? ` ${at + 1}` : ''), lines });
    }
  }
  sections.push({ part: 'metadata', lines: compareParsed('json', before.metadata, after.metadata, EXACT).lines });
  return sections.filter(({ lines }) => lines.length > 0);
}

/** The lines of a unified diff. The header of the first hunk is left out, since the cell's title stands there. */
async function textChange(before: string, after: string, tolerance: Tolerance): Promise<string[]> {
  if (before === after) return [];
  const { lines } = await compareLines(splitLines(before), splitLines(after), tolerance);
  return lines[0]?.startsWith('@@') ? lines.slice(1) : lines;
}

/**
 * HTML and the like mostly repeat the plain output, as a DataFrame's does. Their lines are shown only with `inFull`,
 * which is for a cell whose plain output shows no change.
 */
async function mediaChange(before: Media | undefined, after: Media | undefined, inFull: boolean, tolerance: Tolerance) {
  if (before?.text === after?.text) return [];
  const { mimeType } = (after ?? before)!;
  const isBase64 = BASE64_TYPE.test(mimeType);
  const [old, current] = [before, after].map(
    (media) => media && contentOf(mimeType, Buffer.from(media.text, isBase64 ? 'base64' : 'utf8')),
  );
  const verb = old && current ? 'Differs' : current ? 'Added' : 'Removed';
  const summary = [`${verb}: ${sizeChange(old?.size, current?.size)}`];
  if (!old || !current) return summary;
  if (!isBase64) {
    const lines = await textChange(before!.text, after!.text, tolerance);
    return lines.length === 0 || (inFull && !mimeType.startsWith('image/')) ? lines : summary;
  }
  try {
    return (await compareImages(old, current, tolerance)).lines;
  } catch (error) {
    if (!(error instanceof Malformed)) throw error;
    return summary;
  }
}
