import type { Hash } from '../base/hash';
import type { Entry } from '../snapshot/entry';
import { decodePage } from '../snapshot/page-reader';
import { findPage } from '../store/read/pages';
import type { Store } from '../store/store';

/**
 * Searches many manifests for the files with one hash, and returns a function that gives those under a root.
 * Snapshots share most of their pages, and each page is searched once. A lost page is passed over with a warning.
 */
export async function findContent(store: Store, roots: Hash[], hash: Hash): Promise<(root?: Hash) => Entry[]> {
  const catalog = await store.catalog();
  const hashBytes = Buffer.from(hash, 'hex');
  const childrenOf = new Map<Hash, Hash[]>();
  const matches = new Map<Hash, Entry[]>();
  const seen = new Set(roots);

  for (let pending = [...seen]; pending.length > 0; ) {
    await catalog.prepare(pending, 'page');
    const next: Hash[] = [];
    for (const page of pending) {
      const bytes = findPage(catalog, page);
      if (!bytes) store.warnOnce('Some lists of files are damaged, and were not searched. `vio verify` shows which.');
      // The first byte is the page's level. A page of entries is decoded only if the hash is among its bytes.
      if (!bytes || (bytes[0] === 0 && !bytes.includes(hashBytes))) continue;
      const { level, entries, children } = decodePage(bytes);
      const below = children.map((child) => child.hash);
      const found = entries.filter((entry) => entry.hash === hash);
      if (level === 0) matches.set(page, found);
      else childrenOf.set(page, below);
      for (const child of below) {
        if (!seen.has(child)) next.push(child);
        seen.add(child);
      }
    }
    pending = next;
  }

  const matchesUnder = (page?: Hash): Entry[] => {
    if (page === undefined) return [];
    const found = matches.get(page) ?? [...new Set(childrenOf.get(page)?.flatMap(matchesUnder))];
    matches.set(page, found);
    return found;
  };
  return matchesUnder;
}
