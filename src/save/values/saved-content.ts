import type { Content } from '../../base/content';
import { isUntouched } from '../../base/file-attributes';
import { sha256 } from '../../base/hash';
import { lstatIfThere } from '../../base/local-files';
import { toText } from '../../base/paths';
import { type Entry, isChunked } from '../../snapshot/entry';
import { storedContent } from '../../store/read/files';
import type { Store } from '../../store/store';
import { type DiskEntry, diskContent, isDiskEntry } from '../../worktree/disk-entry';

/**
 * The content that a snapshot holds for an entry, so that a record's values agree with its files. It comes from the
 * disk as long as the file there is still the same, which spares a download, and otherwise from the store.
 */
export function savedContent(store: Store, entry: Entry): Content {
  const stored = storedContent(store, entry);
  if (!isDiskEntry(entry)) return stored;
  let whole: Promise<Buffer> | undefined;
  const read = async (offset: number, length: number) => {
    if (isChunked(entry)) return (await unchangedRange(entry, offset, length)) ?? stored.read(offset, length);
    whole ??= unchangedFile(entry).then((bytes) => bytes ?? stored.read(0, entry.size));
    return (await whole).subarray(offset, offset + length);
  };
  return { path: toText(entry.path), size: entry.size, read };
}

async function unchangedFile(entry: DiskEntry): Promise<Buffer | undefined> {
  const bytes = await fromDisk(entry, 0, entry.size);
  return bytes && sha256(bytes) === entry.hash ? bytes : undefined;
}

async function unchangedRange(entry: DiskEntry, offset: number, length: number): Promise<Buffer | undefined> {
  const bytes = await fromDisk(entry, offset, length);
  const stats = lstatIfThere(entry.source);
  return stats && isUntouched(entry, stats) ? bytes : undefined;
}

function fromDisk(entry: DiskEntry, offset: number, length: number): Promise<Buffer | undefined> {
  return diskContent(entry)
    .read(offset, length)
    .catch(() => undefined);
}
