import { VioError } from '../base/errors';
import type { Hash } from '../base/hash';
import { decodeChecked, is } from './checked-json';
import { commitOf, ID } from './id';
import type { Snapshot } from './snapshot';

/**
 * - `code`: tracked files that differed from the commit.
 * - `removed`: tracked files that were gone, as empty files.
 * - `tracked`: the files of the commit and its submodules, as checked out.
 * - `omitted`: those of them that were not saved, such as large ones, as empty files.
 * - `packages`: the packages that were installed when a run started.
 * - `inputs`, `outputs`, `console`: what a run started from, wrote and printed.
 * - `doubtful`: files that changed during a run, but perhaps not by its command.
 */
export type Attachment =
  'code' | 'removed' | 'tracked' | 'omitted' | 'packages' | 'inputs' | 'outputs' | 'console' | 'doubtful';

/** A snapshot as the store has it. Paths in here are text, from the top of the worktree. */
export interface SnapshotRecord extends Omit<Snapshot, 'tags' | 'problems'> {
  /** Absent if there are none. */
  problems?: Snapshot['problems'];
  manifest: Hash;
  attachments: Partial<Record<Attachment, Hash>>;
  /** A hint: the timestamps of the other snapshots whose tarballs held its content when it was made. */
  needs: string[];
  /** Its tarball holds all of it, in every store. */
  full?: boolean;
  /** Links whose content was saved in their place. */
  follow?: string[];
  /** The `only` of its `Coverage`. */
  partial?: string[];
  /** The `except` of its `Coverage`: paths that were left out or unreadable, or folders that hold such. */
  unseen?: string[];
  /** The commit that each submodule was at. */
  submodules?: Record<string, string>;
  /** For a parent, the paths that sync did not take from it. */
  unsettled?: Record<string, string[]>;
  /** Where the worktree of a run or a sync was. */
  worktree?: string;
  /** The `--metrics` and `--params` of a run, for its reruns. */
  valueFiles?: { metrics: string[]; params: string[] };
  /** On the inputs of a run: the newest store format that the vio which waits for the command can read. */
  readsFormat?: number;
}

const hash = is.like(/^[0-9a-f]{64}$/);
const texts = is.list(is.text);

const SHAPE = is.object({
  id: is.like(ID),
  commit: is.text,
  time: is.like(/^[+\d-]+T[\d:.]+Z$/),
  message: is.text,
  meta: is.map(is.text),
  parents: is.list(is.like(ID)),
  author: is.text,
  host: is.text,
  kind: is.text,
  scope: is.text,
  branch: is.text,
  dirty: is.flag,
  files: is.number,
  bytes: is.number,
  metrics: is.map(is.scalar),
  params: is.map(is.scalar),
  runFolder: is.optional(is.text),
  ownKeys: is.optional(is.object({ metrics: texts, params: texts })),
  codeSaved: is.optional(is.flag),
  valuesOf: is.optional(is.like(ID)),
  run: is.optional(
    is.object({
      command: texts,
      exitCode: is.number,
      seconds: is.number,
      signal: is.optional(is.text),
      folder: is.text,
      env: is.map(is.text),
      outputs: texts,
      outputPatterns: is.optional(texts),
      started: is.optional(is.text),
      system: is.optional(is.map(is.text)),
      exclude: is.optional(texts),
      cutOff: is.optional(is.flag),
      rerunOf: is.optional(is.like(ID)),
    }),
  ),
  problems: is.optional(is.list(is.object({ path: is.text, reason: is.text }))),
  manifest: hash,
  attachments: is.map(hash),
  needs: texts,
  full: is.optional(is.flag),
  follow: is.optional(texts),
  partial: is.optional(texts),
  unseen: is.optional(texts),
  submodules: is.optional(is.map(is.like(/^[0-9a-f]{40,64}$/))),
  unsettled: is.optional(is.map(texts)),
  worktree: is.optional(is.text),
  valueFiles: is.optional(is.object({ metrics: texts, params: texts })),
  readsFormat: is.optional(is.number),
});

export function decodeRecord(bytes: Buffer, id: string): SnapshotRecord {
  const record = decodeChecked<SnapshotRecord>(bytes, SHAPE);
  if (record.id !== id || record.commit !== commitOf(id)) throw new VioError('damaged', 'it is of another snapshot');
  return record;
}

/** The manifest and the attachments. */
export function rootsOf(record: SnapshotRecord): Hash[] {
  return [record.manifest, ...Object.values(record.attachments)];
}

/** vio makes these by itself, so `latest` passes over them and `log` shows them only when asked. */
export function isHousekeeping({ kind }: Pick<Snapshot, 'kind'>): boolean {
  return kind === 'sync' || kind === 'safety' || kind === 'inputs';
}
