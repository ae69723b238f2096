import type { Hash } from '../base/hash';
import { type Entry, entryFinder } from '../snapshot/entry';
import { buildManifest, buildManifestWith, type Manifest } from '../snapshot/manifest';
import type { Attachment } from '../snapshot/record';
import type { Catalog } from '../store/catalog/catalog';
import { findPage } from '../store/read/pages';
import { type DiskEntry, isDiskEntry } from '../worktree/disk-entry';
import { isProblem, type Problem } from '../worktree/problem';
import type { Settled } from '../worktree/read/settle';

type Manifests = Partial<Record<string, Manifest>>;
export type Attachments = Partial<Record<Attachment, readonly Entry[]>>;

export const isStored = (outcome: Entry | Problem): outcome is DiskEntry => !isProblem(outcome);

/** The attachments' files whose content the snapshot does not hold anyway. A run's outputs are among its files. */
export function onlyAttached(attachments: Attachments, files: readonly Entry[]): Entry[] {
  const fileAt = entryFinder(files);
  const attached = new Set(Object.values(attachments).flat());
  return [...attached].filter((entry) => entry.size > 0 && fileAt(entry.path) !== entry);
}

/** Puts the outcome in place of each entry that was read, and leaves out those with a problem. */
export function asStored(attachments: Attachments, readings: [readonly Entry[], Settled][]): Attachments {
  const filled = Object.entries(attachments).filter(([, entries]) => entries.length > 0);
  if (filled.length === 0) return {};
  const outcomeOf = new Map<Entry, Entry | Problem>();
  for (const [, entries] of filled) for (const entry of entries.filter(isDiskEntry)) outcomeOf.set(entry, entry);
  for (const [read, { outcomes }] of readings) {
    read.forEach((entry, position) => {
      if (outcomeOf.has(entry)) outcomeOf.set(entry, outcomes[position]!);
    });
  }
  const stored = (entries: readonly Entry[]) => entries.map((entry) => outcomeOf.get(entry) ?? entry).filter(isStored);
  return Object.fromEntries(filled.map(([name, entries]) => [name, stored(entries)]));
}

export function buildManifests(
  catalog: Catalog,
  entries: readonly Entry[],
  attachments: Attachments,
  known: Manifests = {},
) {
  const { root: manifest, pages } = buildManifestWith(entries, (page) => findPage(catalog, page));
  const attachmentRoots: Record<string, Hash> = {};
  for (const [name, attached] of Object.entries(attachments)) {
    const built = known[name] ?? buildManifest(attached);
    attachmentRoots[name] = built.root;
    for (const [hash, page] of built.pages) pages.set(hash, page);
  }
  return { manifest, attachmentRoots, pages };
}
