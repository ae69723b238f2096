import { VioError } from '../../base/errors';
import { toText } from '../../base/paths';
import { SKIPPABLE_HEADER } from '../../codec/zstd';
import { chooseEntries } from '../../history/browse';
import type { Refs } from '../../history/refs';
import type { Project } from '../../project/project';
import type { Entry } from '../../snapshot/entry';
import { dataKey, isStackName, ownerOf, recordKey } from '../../store/keys';
import { partsOf } from '../../store/read/files';
import { loadChunks, VERIFY_HINT } from '../../store/read/pages';
import type { Store } from '../../store/store';

export interface ChunkLocation {
  object: string;
  /** These bytes of the object are one zstd frame, unless `encoding` is set. */
  offset: number;
  length: number;
  /** The chunk is `size` bytes from `start` in the decompressed frame, and belongs at `position` in the file. */
  start: number;
  size: number;
  position: number;
  sha256: string;
  /** Set for a compacted chunk, whose bytes are segments as in docs/format.md. */
  encoding?: 'planes' | 'differences';
  /** For differences, the frames of the same object that they are from, in order. */
  base?: { offset: number; length: number; size: number }[];
}

export interface Location {
  id: string;
  record: string;
  /** The snapshot's own first, then the others that hold its files. */
  tarballs: string[];
  /** Only if a PATH was given. */
  files?: { path: string; size: number; chunks: ChunkLocation[] }[];
}

export async function locate(project: Project, refs: Refs, ref: string, path?: string): Promise<Location> {
  const { store } = refs;
  const record = await refs.record(ref);
  const { entries } = await chooseEntries(project, store, record, path === undefined ? [] : [path]);
  const files = await locateFiles(
    store,
    entries.filter(({ type }) => type === 'file'),
  );
  const own = (await store.catalog()).names().filter((name) => ownerOf(name) === record.id);
  const holders = files.flatMap(({ chunks }) => chunks.map(({ object }) => object));
  return {
    id: record.id,
    record: store.backend.locate(recordKey(record.id)),
    tarballs: [...new Set([...own.map((name) => store.backend.locate(dataKey(name))), ...holders])],
    files: path === undefined ? undefined : files,
  };
}

async function locateFiles(store: Store, entries: Entry[]) {
  const catalog = await store.catalog();
  const chunksOf = await loadChunks([store], entries);
  await catalog.prepare(
    entries.flatMap((entry) => chunksOf(entry)?.map(({ hash }) => hash) ?? []),
    'chunk',
  );
  return entries.map((entry) => {
    const missing = () =>
      new VioError('damaged', `The content of ${toText(entry.path)} is missing.`, { hint: VERIFY_HINT });
    const list = chunksOf(entry);
    if (!list) throw missing();
    const chunks = partsOf(entry, list).map(({ hash, length: size, position }): ChunkLocation => {
      const place = catalog.find(hash, 'chunk');
      if (!place) throw missing();
      const { name, frames, rows } = place.tarball;
      const { offset, length, hidden, base } = frames[rows.frame(place.row)]!;
      const skip = hidden ? SKIPPABLE_HEADER : 0;
      const object = store.backend.locate(dataKey(name));
      return {
        object,
        offset: offset + skip,
        length: length - skip,
        start: rows.offset(place.row),
        size,
        position,
        sha256: hash,
        ...(isStackName(name) && { encoding: base ? 'differences' : 'planes' }),
        ...(base && {
          base: frames.slice(base.first, base.end).map(({ offset, length, size }) => ({ offset, length, size })),
        }),
      };
    });
    return { path: toText(entry.path), size: entry.size, chunks };
  });
}
