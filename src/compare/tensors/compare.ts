import type { Content } from '../../base/content';
import { clip, count, formatBytes } from '../../base/text';
import { formatNumber } from '../../values/numbers';
import { type ContentDiff, listSome, MAX_LISTED } from '../result';
import { EXACT, isClose, type Tolerance } from '../tolerance';
import { compareValues, type ValueChange } from '../values';
import { ELEMENT_TYPES, numbersPerElement } from './element-types';
import { inSameOrder, MAX_REORDERED } from './layout';
import { bytesAreEqual, type Measure, measureChange } from './measure';
import type { NamedTensor, Tensor, TensorFile } from './tensor';

type Outline = Pick<Tensor, 'type' | 'shape'>;

interface TensorChange extends Partial<Measure> {
  name: string;
  before?: Outline;
  after?: Outline;
  note?: string;
}

interface Pair {
  name: string;
  before?: NamedTensor;
  after?: NamedTensor;
}

const NO_FILE: TensorFile = { tensors: [], values: {} };

/** Compares two files tensor by tensor, holding a few MiB of each at a time. `read` is the reader of their format. */
export async function compareTensors(
  read: (file: Content) => Promise<TensorFile>,
  before: Content | undefined,
  after: Content | undefined,
  tolerance: Tolerance,
): Promise<ContentDiff> {
  const old = before ? await read(before) : NO_FILE;
  const current = after ? await read(after) : NO_FILE;
  const pairs = pairByName(old.tensors, current.tensors);
  const changes = await findChanges(pairs, tolerance);
  const values = changedValues(old, current, tolerance);

  const largestChange = changes.reduce((largest, change) => Math.max(largest, change.largestChange ?? 0), 0);
  const lines = [...listSome(changes, 'tensors', describeTensor), ...listSome(values, 'values', describeValue)];
  if (before && after && pairs.length > 1 && changes.length > 0) {
    const largest = largestChange > 0 ? `, largest change ${formatNumber(largestChange)}` : '';
    lines.unshift(`${changes.length} of ${pairs.length} tensors changed${largest}`);
  }
  const details = {
    total: pairs.length,
    changed: changes.length,
    largestChange,
    tensors: changes.slice(0, MAX_LISTED),
    values: values.slice(0, MAX_LISTED),
  };
  return { format: 'tensors', same: Boolean(before && after) && lines.length === 0, lines, details };
}

/** The new file's tensors in its order, and then those that only the old file has. */
function pairByName(before: NamedTensor[], after: NamedTensor[]): Pair[] {
  const old = new Map(before.map((tensor) => [tensor.name, tensor]));
  const kept = new Set(after.map(({ name }) => name));
  return [
    ...after.map((tensor) => ({ name: tensor.name, before: old.get(tensor.name), after: tensor })),
    ...before.filter(({ name }) => !kept.has(name)).map((tensor) => ({ name: tensor.name, before: tensor })),
  ];
}

/** Reads the tensors in the order of their data, and returns the changes in the order of `pairs`. */
async function findChanges(pairs: Pair[], tolerance: Tolerance): Promise<TensorChange[]> {
  const positionOf = ({ before, after }: Pair) => (after ?? before)!.position;
  const changes = new Map<Pair, TensorChange>();
  for (const pair of pairs.toSorted((a, b) => positionOf(a) - positionOf(b))) {
    const before = await pair.before?.open();
    const after = await pair.after?.open();
    const findings = before && after ? await comparePair(before, after, tolerance) : {};
    if (findings === 'same') continue;
    changes.set(pair, { name: clip(pair.name), before: outline(before), after: outline(after), ...findings });
  }
  return pairs.flatMap((pair) => changes.get(pair) ?? []);
}

/** Returns what there is to say about a change beyond the two types and shapes, which may be nothing. */
async function comparePair(a: Tensor, b: Tensor, tolerance: Tolerance): Promise<Partial<TensorChange> | 'same'> {
  const areNumeric = ELEMENT_TYPES.has(a.type) && ELEMENT_TYPES.has(b.type);
  const typesMatch = areNumeric ? numbersPerElement(a.type) === numbersPerElement(b.type) : a.type === b.type;
  if (!typesMatch || a.shape.join() !== b.shape.join()) return {};

  const ordered = await inSameOrder(a, b);
  if (!ordered) {
    const limit = formatBytes(MAX_REORDERED);
    return { note: `not compared: it needs reordering, which is done only for numbers and up to ${limit}` };
  }
  const [before, after] = ordered;
  if (!areNumeric) return (await bytesAreEqual(before.data, after.data)) ? 'same' : { note: 'the bytes differ' };
  const measure = await measureChange(before, after, tolerance);
  return measure.changed === 0 && a.type === b.type ? 'same' : measure;
}

/** The tolerance applies to numbers only, and not to text that spells one. */
function changedValues(old: TensorFile, current: TensorFile, tolerance: Tolerance): ValueChange[] {
  const isNoise = ({ before, after }: ValueChange) =>
    typeof before === 'number' && typeof after === 'number' && isClose(before, after, tolerance);
  const shorten = (value: ValueChange['before']) => (typeof value === 'string' ? clip(value) : value);
  return compareValues(old.values, current.values, EXACT)
    .filter((change) => !isNoise(change))
    .map(({ key, before, after, delta }) => ({
      key: clip(key),
      before: shorten(before),
      after: shorten(after),
      delta,
    }));
}

function outline(tensor: Tensor | undefined): Outline | undefined {
  return tensor && { type: clip(tensor.type, 40), shape: tensor.shape };
}

function describeTensor(change: TensorChange): string {
  const { name, numbers = 0, changed, largestChange, notFinite, note } = change;
  const [from, to] = [change.before, change.after].map((side) => side && `${side.type} [${side.shape.join(', ')}]`);
  if (!from) return `+ ${name}: ${to}`;
  if (!to) return `- ${name}: ${from}`;
  const parts = [from === to ? from : `${from} -> ${to}`];
  if (changed !== undefined) parts.push(`${changed} of ${count(numbers, 'value')} changed`);
  if (largestChange) parts.push(`largest change ${formatNumber(largestChange)}`);
  if (notFinite) parts.push(`${notFinite} to or from NaN or infinity`);
  if (note) parts.push(note);
  return `  ${name}: ${parts.join(', ')}`;
}

function describeValue({ key, before, after }: ValueChange): string {
  if (before === undefined) return `+ ${key}: ${after}`;
  if (after === undefined) return `- ${key}: ${before}`;
  return `  ${key}: ${before} -> ${after}`;
}
