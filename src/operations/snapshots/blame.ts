import { realpathSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { cannot, VioError } from '../../base/errors';
import type { Hash } from '../../base/hash';
import { fromText, toText } from '../../base/paths';
import { findContent } from '../../history/find-content';
import type { Project } from '../../project/project';
import type { Entry } from '../../snapshot/entry';
import { isHousekeeping, type SnapshotRecord } from '../../snapshot/record';
import type { Snapshot } from '../../snapshot/snapshot';
import { Records } from '../../store/records';
import { look } from '../../worktree/disk-entry';
import { hashFiles } from '../../worktree/read/hash-files';

export interface Blamed extends Snapshot {
  /** What the file is called in this snapshot, from the top of the worktree. */
  path: string;
  /**
   * - `written`: the run's command wrote it.
   * - `doubtful`: it was written during the run, but perhaps by another job.
   * - `added`: it is new in this commit, merge or import.
   * - `held`: no snapshot in the store made it, and this is the first that has it.
   */
  origin: 'written' | 'doubtful' | 'added' | 'held';
}

interface Sighting {
  record: SnapshotRecord;
  /** The snapshot's files with the content. */
  files: Entry[];
  origin: Blamed['origin'];
}

type FilesUnder = (root?: Hash) => Entry[];

/** The snapshots that produced a file's content, the oldest first. */
export async function blame(project: Project, file: string): Promise<Blamed[]> {
  const store = await project.stores.open('list');
  const [hash, records] = await Promise.all([hashOf(project, file), Records.open(store)]);
  const all = (await records.read()).filter(({ kind }) => kind !== 'inputs').reverse();
  const search = (roots: Hash[]) => findContent(store, roots, hash);
  const producers = findProducers(all, await search(producerRoots(all)));
  const sightings = producers.length > 0 ? producers : firstHolder(all, await search(all.flatMap(heldRoots)));

  const notes = await records.notes();
  const ownPath = project.hasRepository && relative(project.repository.root, resolve(project.folder, file));
  return sightings.map(({ record, files, origin }) => {
    const paths = files.map(({ path }) => toText(path));
    return { ...notes.apply(record), path: paths.find((path) => path === ownPath) ?? paths[0]!, origin };
  });
}

/**
 * A run lists what it wrote. Any other snapshot produced the content if its parents lack it, unless the file has the
 * mtime of one that is accounted for: then it is that same file, seen by another job or restored by a checkout.
 */
function findProducers(oldestFirst: SnapshotRecord[], filesUnder: FilesUnder): Sighting[] {
  const byId = new Map(oldestFirst.map((record) => [record.id, record]));
  const knownTimes = new Set(oldestFirst.flatMap(({ attachments }) => filesUnder(attachments.outputs)).map(mtimeOf));
  const lacksIt = (id: string) => byId.has(id) && filesUnder(byId.get(id)!.manifest).length === 0;
  const unknownUnder = (root?: Hash) => filesUnder(root).filter(({ mtime }) => !knownTimes.has(mtime));

  const ofRuns = oldestFirst.flatMap((record): Sighting[] => {
    const written = filesUnder(record.attachments.outputs);
    if (written.length > 0) return [{ record, files: written, origin: 'written' }];
    const doubtful = unknownUnder(record.attachments.doubtful);
    return doubtful.length > 0 ? [{ record, files: doubtful, origin: 'doubtful' }] : [];
  });
  for (const { mtime } of ofRuns.flatMap(({ files }) => files)) knownTimes.add(mtime);

  const sightings = new Map(ofRuns.map((sighting) => [sighting.record, sighting]));
  for (const record of oldestFirst) {
    if (!mayAddFiles(record) || !record.parents.every(lacksIt)) continue;
    const files = unknownUnder(record.manifest);
    if (files.length > 0) sightings.set(record, { record, files, origin: 'added' });
    for (const { mtime } of files) knownTimes.add(mtime);
  }
  return oldestFirst.flatMap((record) => sightings.get(record) ?? []);
}

/** Commits, merges and imports. */
function mayAddFiles(record: SnapshotRecord): boolean {
  return !record.run && !isHousekeeping(record);
}

/** The lists of files that `findProducers` looks at. Most runs' manifests are not among them, which saves time. */
function producerRoots(records: SnapshotRecord[]): Hash[] {
  const compared = new Set(records.filter(mayAddFiles).flatMap(({ id, parents }) => [id, ...parents]));
  return records
    .flatMap(({ id, manifest, attachments: { outputs, doubtful } }) => [
      outputs,
      doubtful,
      compared.has(id) ? manifest : undefined,
    ])
    .filter((root) => root !== undefined);
}

function firstHolder(oldestFirst: SnapshotRecord[], filesUnder: FilesUnder): Sighting[] {
  for (const record of oldestFirst) {
    const files = heldRoots(record).flatMap(filesUnder);
    if (files.length > 0) return [{ record, files, origin: 'held' }];
  }
  return [];
}

function heldRoots({ manifest, attachments: { inputs, code } }: SnapshotRecord): Hash[] {
  return [manifest, inputs, code].filter((root) => root !== undefined);
}

const mtimeOf = ({ mtime }: Entry) => mtime;

/** The hash that a manifest would have for the file. A link stands for what it leads to. */
async function hashOf(project: Project, file: string): Promise<Hash> {
  let source: string;
  try {
    source = realpathSync(resolve(project.folder, file), 'latin1');
  } catch (error) {
    throw cannot(`read ${file}`, error);
  }
  const entry = look(fromText(file), source);
  if (entry?.type !== 'file' || entry.size === 0) {
    const problem = entry?.type === 'file' ? 'is empty' : entry ? 'is a folder' : 'is not an ordinary file';
    throw new VioError('failed', `${file} ${problem}.`, { hint: 'blame goes by content. Name a file that has some.' });
  }
  const { entries, problems } = await hashFiles([entry], project.context);
  if (problems[0]) throw new VioError('failed', `Cannot read ${file}: ${problems[0].reason}.`);
  return entries[0]!.hash;
}
