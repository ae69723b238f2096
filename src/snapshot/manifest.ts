import { breathe } from '../base/concurrency';
import { VioError } from '../base/errors';
import { type Hash, sha256 } from '../base/hash';
import { LIMITS } from '../base/limits';
import { comparePaths, isWithin, type Path } from '../base/paths';
import { checkEntries, type Entry } from './entry';
import { type Child, encodeChildren, encodeEntries } from './page';
import { decodePage, differingEntries, levelOf } from './page-reader';

export interface Manifest {
  root: Hash;
  pages: Map<Hash, Buffer>;
}

/** Returns each page, checked against its hash, or throws. */
export type PageSource = (hashes: Hash[]) => Promise<Buffer[]>;

/** With the rank of its last path. */
type Ranked = Child & { rank: number };

/** One path in 2^6 ends a page, one in 2^12 also the page above it, and so on. */
const BITS_A_LEVEL = 6;
/** A few milliseconds of decoding. */
const PAGES_A_TURN = 32;

/** The entries must be in path order. Pages end where the paths say, so a change leaves most of them as they were. */
export function buildManifest(entries: readonly Entry[]): Manifest {
  return buildManifestWith(entries, () => undefined);
}

/** The same. Of a page that `inMemory` gives, the manifest keeps no second copy. */
export function buildManifestWith(entries: readonly Entry[], inMemory: (page: Hash) => Buffer | undefined): Manifest {
  const pages = new Map<Hash, Buffer>();
  const link = (page: Buffer, path: Path, rank: number): Ranked => {
    const hash = sha256(page);
    pages.set(hash, inMemory(hash) ?? page);
    return { path, hash, rank };
  };
  let children: Ranked[] = [];
  for (let start = 0; start < entries.length || children.length === 0; ) {
    const own = entries.slice(start, endOfEntries(entries, start));
    children.push(link(encodeEntries(own), own[0]?.path ?? '', rankOf(own.at(-1)?.path ?? '')));
    start += own.length;
  }
  for (let level = 1; children.length > 1; level++) {
    const below = children;
    children = [];
    let start = 0;
    for (const [at, { rank }] of below.entries()) {
      if (rank <= level && at + 1 - start < LIMITS.pageItems && at + 1 < below.length) continue;
      children.push(link(encodeChildren(level, below.slice(start, at + 1)), below[start]!.path, rank));
      start = at + 1;
    }
  }
  return { root: children[0]!.hash, pages };
}

function endOfEntries(entries: readonly Entry[], start: number): number {
  const limit = Math.min(entries.length, start + LIMITS.pageItems);
  for (let at = start; at < limit; at++) if (rankOf(entries[at]!.path) > 0) return at + 1;
  return limit;
}

/** FNV-1a, and one more round so that the last bytes reach the high bits. */
function rankOf(path: Path): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < path.length; at++) hash = Math.imul(hash ^ path.charCodeAt(at), 0x01000193);
  return Math.floor(Math.clz32(Math.imul(hash ^ (hash >>> 16), 0x85ebca6b)) / BITS_A_LEVEL);
}

/** All entries, or those at and below `folder`, for which it reads only the pages that hold them. */
export async function readManifest(source: PageSource, root: Hash, folder: Path = ''): Promise<Entry[]> {
  const overlaps = ({ path }: Child, position: number, all: Child[]) => {
    const next = all[position + 1];
    return (!next || comparePaths(next.path, folder) > 0) && (comparePaths(path, folder) < 0 || isWithin(path, folder));
  };
  let pages = await readLevel(source, [root]);
  while (heightOf(pages) > 0) pages = await readBelow(source, pages, childrenOf(pages).filter(overlaps));
  const entries = await entriesOf(pages);
  checkEntries(entries);
  return folder === '' ? entries : entries.filter((entry) => isWithin(entry.path, folder));
}

/** The entries of two manifests, less those that are the same in both. It does not read the pages that both have. */
export async function readUnshared(source: PageSource, roots: [Hash, Hash]): Promise<[Entry[], Entry[]]> {
  let [left, right] = [await readLevel(source, [roots[0]]), await readLevel(source, [roots[1]])];
  while (heightOf(left) > 0 || heightOf(right) > 0) {
    const level = Math.max(heightOf(left), heightOf(right));
    const descend = (side: Buffer[], other: Buffer[]) => {
      if (heightOf(side) < level) return side;
      const shared = new Set(hashesOf(childrenOf(other)));
      const own = childrenOf(side).filter((child) => !shared.has(child.hash));
      return readBelow(source, side, own);
    };
    [left, right] = [await descend(left, right), await descend(right, left)];
  }
  const sides = differingEntries(left, right);
  for (const entries of sides) checkEntries(entries);
  return sides;
}

/** Calls `visit` with the entries of each page, and does not go into pages that `enter` turns down. */
export async function walkManifest(
  source: PageSource,
  root: Hash,
  enter: (page: Hash) => boolean,
  visit: (entries: Entry[]) => void | Promise<void>,
): Promise<void> {
  const group = async (hashes: Hash[], level?: number): Promise<void> => {
    const pages = await readLevel(source, hashes.filter(enter), level);
    if (heightOf(pages) === 0) return visit(await entriesOf(pages));
    for (const page of pages) await group(hashesOf(childrenOf([page])), levelOf(page) - 1);
  };
  await group([root]);
}

function readBelow(source: PageSource, parents: Buffer[], children: Child[]): Promise<Buffer[]> {
  return readLevel(source, hashesOf(children), heightOf(parents) - 1);
}

/** Levels fall and no page repeats, so a few crafted pages cannot unfold into a huge manifest. */
async function readLevel(source: PageSource, hashes: Hash[], level?: number): Promise<Buffer[]> {
  const notATree = () => new VioError('damaged', 'The pages of a manifest do not form a tree.');
  if (new Set(hashes).size < hashes.length) throw notATree();
  const pages = await source(hashes);
  if (level !== undefined && pages.some((page) => levelOf(page) !== level)) throw notATree();
  return pages;
}

async function entriesOf(pages: Buffer[]): Promise<Entry[]> {
  const entries: Entry[] = [];
  for (const [at, page] of pages.entries()) {
    entries.push(...decodePage(page).entries);
    if ((at + 1) % PAGES_A_TURN === 0) await breathe();
  }
  return entries;
}

/** The level that all these pages have. */
const heightOf = (pages: Buffer[]) => (pages[0] ? levelOf(pages[0]) : 0);
const childrenOf = (pages: Buffer[]) => (heightOf(pages) > 0 ? pages.flatMap((page) => decodePage(page).children) : []);
const hashesOf = (children: Child[]) => children.map((child) => child.hash);
