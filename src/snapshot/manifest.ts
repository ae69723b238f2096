import { breathe } from '../base/concurrency';
import { VioError } from '../base/errors';
import { type Hash, sha256 } from '../base/hash';
import { LIMITS } from '../base/limits';
import { comparePaths, isWithin, type Path } from '../base/paths';
import { checkEntries, type Entry } from './entry';
import { type Child, decodePage, encodeChildren, encodeEntries, type Page } from './page';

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
  const pages = new Map<Hash, Buffer>();
  const link = (page: Buffer, path: Path, rank: number): Ranked => {
    const hash = sha256(page);
    pages.set(hash, page);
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
  while (levelOf(pages) > 0) pages = await readBelow(source, pages, childrenOf(pages).filter(overlaps));
  const entries = entriesOf(pages);
  return folder === '' ? entries : entries.filter((entry) => isWithin(entry.path, folder));
}

/** The entries of two manifests, less those on pages that both have. */
export async function readUnshared(source: PageSource, roots: [Hash, Hash]): Promise<[Entry[], Entry[]]> {
  let [left, right] = [await readLevel(source, [roots[0]]), await readLevel(source, [roots[1]])];
  while (levelOf(left) > 0 || levelOf(right) > 0) {
    const level = Math.max(levelOf(left), levelOf(right));
    const descend = (side: Page[], other: Page[]) => {
      if (levelOf(side) < level) return side;
      const shared = new Set(childrenOf(other).map((child) => child.hash));
      const own = childrenOf(side).filter((child) => !shared.has(child.hash));
      return readBelow(source, side, own);
    };
    [left, right] = [await descend(left, right), await descend(right, left)];
  }
  return [entriesOf(left), entriesOf(right)];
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
    if (levelOf(pages) === 0) return visit(pages.flatMap((page) => page.entries));
    for (const page of pages) await group(hashesOf(page.children), page.level - 1);
  };
  await group([root]);
}

function readBelow(source: PageSource, parents: Page[], children: Child[]): Promise<Page[]> {
  return readLevel(source, hashesOf(children), levelOf(parents) - 1);
}

/** Levels fall and no page repeats, so a few crafted pages cannot unfold into a huge manifest. */
async function readLevel(source: PageSource, hashes: Hash[], level?: number): Promise<Page[]> {
  const notATree = () => new VioError('damaged', 'The pages of a manifest do not form a tree.');
  if (new Set(hashes).size < hashes.length) throw notATree();
  const pages: Page[] = [];
  for (const bytes of await source(hashes)) {
    const page = decodePage(bytes);
    if (level !== undefined && page.level !== level) throw notATree();
    if (pages.push(page) % PAGES_A_TURN === 0) await breathe();
  }
  return pages;
}

function entriesOf(pages: Page[]): Entry[] {
  const entries: Entry[] = [];
  for (const page of pages) entries.push(...page.entries);
  checkEntries(entries);
  return entries;
}

const levelOf = (pages: Page[]) => pages[0]?.level ?? 0;
const childrenOf = (pages: Page[]) => pages.flatMap((page) => page.children);
const hashesOf = (children: Child[]) => children.map((child) => child.hash);
