import { restartIfCut } from '../../../backends/retry';
import { VioError } from '../../base/errors';
import { decodeStackIndex, encodeStackIndex, type StackRow } from '../catalog/stack-index';
import { checkFrames } from '../check/frames';
import { dataKey, INDEX } from '../keys';
import { extract } from '../read/extract';
import type { Store } from '../store';
import { encodeSections } from './encoder';
import { type StackLayout, sectionsOf } from './layout';
import type { Recipe } from './recipes';

export interface StackJob {
  name: string;
  /** The store, through a catalog that lists the earlier copies. */
  source: Store;
  layout: StackLayout;
  /** A stack of more bytes is discarded. */
  limit: number;
  advance(bytes: number): void;
}

const SAMPLES = { least: 4, most: 32, oneIn: 16 };

/** A stack whose frames are in the store. Nobody can rely on it until it has an index. */
export interface UncheckedStack {
  name: string;
  rows: StackRow[];
  /** With its index. */
  bytes: number;
}

/** Returns nothing if the stack came out larger than its limit, and was discarded. */
export async function putStack(
  store: Store,
  { name, source, layout, limit, advance }: StackJob,
): Promise<UncheckedStack | undefined> {
  const { backend } = store;
  let rows: StackRow[] = [];
  async function* frames() {
    rows = [];
    for await (const encoded of encodeSections(source, layout.base, sectionsOf(layout))) {
      rows.push(...encoded.rows);
      advance(encoded.rows.reduce((sum, { size }) => sum + size, 0));
      yield encoded.bytes;
    }
  }
  await restartIfCut(store.context, () => backend.put(dataKey(name), frames()));
  const bytes = rows.reduce((sum, { length }) => sum + length, encodeStackIndex(rows).length);
  if (bytes <= limit) return { name, rows, bytes };
  await backend.delete(dataKey(name));
  return undefined;
}

/**
 * Writes the index, once every chunk has been read back from the store and has matched its hash. So a fault in encoding a
 * stack can never cost content.
 */
export async function checkAndPublish(store: Store, source: Store, { name, rows }: UncheckedStack): Promise<void> {
  const { backend } = store;
  const index = encodeStackIndex(rows);
  const stack = { name, ...decodeStackIndex(index) };
  const places = rows.map((_, row) => ({ tarball: stack, row }));
  const bad = await checkFrames(store, places);
  if (bad.size > 0) {
    await backend.delete(dataKey(name));
    await requireSound(source, rows);
    throw new VioError('failed', `Compacted content did not read back from ${store.address} as it was written.`, {
      hint: 'It was discarded, and the earlier copy stays. Check the disk, run `vio verify`, and try again.',
    });
  }
  await store.upgrade();
  await backend.put(name + INDEX, index);
  await backend.flush();
}

/** Fails as `damaged` if the earlier copies are to blame. */
async function requireSound(source: Store, rows: StackRow[]): Promise<void> {
  const destination = { to: 'nowhere' } as const;
  const wants = rows.map(({ hash, size }) => ({ hash, length: size, offset: 0, destination }));
  if ((await extract([source], wants)).length > 0) throw new VioError('damaged', 'A chunk is damaged or missing.');
}

/** Encodes a few evenly spread chunks of each checkpoint. With `isPlain`, by zstd alone, as a tarball has them. */
export async function estimateStack(source: Store, layout: StackLayout, { isPlain = false } = {}): Promise<number> {
  let estimate = 0;
  for (const recipes of layout.recipes.filter(({ length }) => length > 0)) {
    const samples = sampleOf(recipes);
    const sections = samples.map((sample) => [isPlain ? { ...sample, stretches: [], base: undefined } : sample]);
    let encoded = 0;
    for await (const { bytes } of encodeSections(source, layout.base, sections)) encoded += bytes.length;
    estimate += (encoded / lengthOf(samples)) * lengthOf(recipes);
  }
  return Math.round(estimate);
}

function sampleOf(recipes: Recipe[]): Recipe[] {
  const wanted = Math.min(SAMPLES.most, Math.max(SAMPLES.least, Math.round(recipes.length / SAMPLES.oneIn)));
  const count = Math.min(wanted, recipes.length);
  return Array.from({ length: count }, (_, at) => recipes[Math.floor(((at + 0.5) * recipes.length) / count)]!);
}

function lengthOf(recipes: Recipe[]): number {
  return recipes.reduce((sum, { length }) => sum + length, 0);
}
