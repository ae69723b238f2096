import { KiB } from '../../base/limits';
import { formatOf } from '../formats';
import { MLFLOW_FILE, TENSORBOARD_FILE } from '../names';
import { numberOf } from '../numbers';
import { GO_BENCHMARK } from '../printed/go-benchmarks';
import { NotValuesError, type Reader, type Reading, type ReadRequest } from '../reading';
import { isMeasure, isQuality, isUnmistakableMeasure } from '../vocabulary';
import { readConsole } from './console';
import { readJson } from './json';
import { readJsonLines } from './json-lines';
import { readKeyValues } from './key-values';
import { readMlflow } from './mlflow';
import { readTable } from './table';
import { readTensorboard } from './tensorboard';
import { readToml } from './toml';
import { readYaml } from './yaml';

interface Clues extends ReadRequest {
  path: string;
  /** The first lines that are neither blank nor comments. They are read only where the name does not tell. */
  lines: string[];
}

const DATA_FOLDER = /(^|\/)(data|datasets?)\//i;
const OPENING_BYTES = 16 * KiB;
/** A file this short may hold just one number, whatever its extension. */
const LONE_NUMBER_BYTES = 40;

const hasFormat = (format: string) => (clues: Clues) => formatOf(clues.path) === format;
const isPlainText = (path: string) => !formatOf(path) || /\.txt$/i.test(path);

/** The first row that matches a file decides how it is read. To add a format, add a reader and a row. */
const READERS: [matches: (clues: Clues) => boolean, read: Reader][] = [
  [({ path }) => TENSORBOARD_FILE.test(path), readTensorboard],
  [({ path }) => MLFLOW_FILE.test(path), readMlflow],
  [({ lines }) => lines.length === 1 && numberOf(lines[0]) !== undefined, readKeyValues],
  [hasFormat('json'), readJson],
  [hasFormat('jsonl'), readJsonLines],
  [hasFormat('yaml'), readYaml],
  [hasFormat('toml'), readToml],
  [hasFormat('csv'), readTable],
  [({ lines }) => lines.some((line) => GO_BENCHMARK.test(line)), readConsole],
  [({ lines: [first = '', second = ''] }) => /^\{.*\}$/s.test(first) && second.startsWith('{'), readJsonLines],
  [({ lines: [first = ''] }) => /^(\{|\[\s*(\{|$))/.test(first), readJson],
  [startsWithHeader, readTable],
  [({ role, trust }) => role === 'metrics' && trust !== 'named', readConsole],
  [() => true, readKeyValues],
];

/** The values of one file. Throws the cause if there is nothing to read. */
export async function readFile(request: ReadRequest): Promise<Reading> {
  const { path, size } = request.content;
  const clues = {
    ...request,
    path,
    lines: isPlainText(path) || size < LONE_NUMBER_BYTES ? await openingLines(request) : [],
  };
  const reading = await READERS.find(([matches]) => matches(clues))![1](request);
  if (request.trust === 'shape' && !looksLikeResults(reading, path)) throw new NotValuesError('it names no measure');
  return reading;
}

/**
 * A time or a mean is common in data too, so it counts only as a property of something, as in `NAME.mean`. In a folder
 * for data, a score or a return does not count either.
 */
function looksLikeResults({ metrics, series }: Reading, path: string): boolean {
  const numeric = [...metrics].filter(([, value]) => numberOf(value) !== undefined).map(([key]) => key);
  return [...numeric, ...series.keys()].some((key) => {
    const name = key.slice(key.lastIndexOf('.') + 1);
    if (isQuality(name)) return !DATA_FOLDER.test(path) || isUnmistakableMeasure(name);
    return isMeasure(name) && (name !== key || /latency|throughput/i.test(name));
  });
}

async function openingLines({ content }: ReadRequest): Promise<string[]> {
  const opening = (await content.read(0, Math.min(content.size, OPENING_BYTES))).toString('latin1');
  return opening
    .replaceAll('\0', '')
    .replace(/^[\xef\xbb\xbf\xfe\xff]+/, '')
    .split(/[\r\n]+/)
    .map((line) => line.trim())
    .filter((line) => line !== '' && !/^[#;]/.test(line));
}

function startsWithHeader({ lines: [first = '', second = ''] }: Clues): boolean {
  const hasPairs = /[=:[]/.test(first) || /[=:]\s/.test(second) || second.includes('=');
  return !hasPairs && (/[,;]/.test(first) || (/\s/.test(first) && /^[-\d]/.test(second)));
}
