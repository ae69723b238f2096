import { createWriteStream, openSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { withChecksum } from '../../archive/zstd-stream';
import { meter } from '../../base/context';
import { cannot, VioError } from '../../base/errors';
import { LIMITS, MiB } from '../../base/limits';
import { toText } from '../../base/paths';
import { shellQuote } from '../../base/text';
import { readCode } from '../../code/code';
import { CodeTrees, touchedSubmodules } from '../../code/trees';
import { withCodeAndFiles } from '../../code/with-files';
import { TAR_END_BYTES, tarHeader, tarPadding } from '../../codec/tar-header';
import { writeFrame } from '../../codec/zstd';
import { git, tryGit } from '../../git/run';
import type { Project } from '../../project/project';
import { stagingPrefix } from '../../project/worktree';
import { type Entry, totalSize } from '../../snapshot/entry';
import type { SnapshotRecord } from '../../snapshot/record';
import { readBatches } from '../../store/read/files';
import { readEntries } from '../../store/read/pages';
import type { Store } from '../../store/store';
import { type Batch, isLast } from '../../store/write/batch';
import { giveSlab } from '../../threads/slabs';
import { isDiskEntry } from '../../worktree/disk-entry';
import { isProblem } from '../../worktree/problem';
import { readFiles } from '../../worktree/read/read-files';

/** Gives `use` what an export holds: the snapshot's files, and with `code` the tracked ones too. */
export async function withExported<T>(
  project: Project,
  store: Store,
  record: SnapshotRecord,
  { code }: { code?: boolean },
  use: (entries: Entry[]) => Promise<T>,
): Promise<T> {
  const files = await readEntries(store, record);
  return code ? withCodeAndFiles(project, store, record, files, ({ entries }) => use(entries)) : use(files);
}

/** Tracked files that git supplied are read from disk. */
async function* contentOf(store: Store, entries: Entry[]): AsyncGenerator<Batch> {
  const inStore = entries.filter((entry) => !isDiskEntry(entry));
  yield* readBatches([store], inStore);
  const failed = (yield* readFiles(entries.filter(isDiskEntry))).find(isProblem);
  if (failed) throw new VioError('failed', `Cannot read ${toText(failed.path)}: ${failed.reason}.`);
}

/** A plain tar of the entries. */
export async function* tarOf(store: Store, entries: Entry[]): AsyncGenerator<Buffer> {
  const advance = meter(store.context, 'Exporting', totalSize(entries));
  for await (const { slab, parts } of contentOf(store, entries)) {
    const pieces = parts.flatMap((part) => [
      ...(part.position === 0 ? [tarHeader(part.entry)] : []),
      Buffer.from(slab, part.start, part.length),
      ...(isLast(part) ? [Buffer.alloc(tarPadding(part.entry.size))] : []),
    ]);
    const bytes = Buffer.concat(pieces);
    giveSlab(slab);
    advance(parts.reduce((sum, part) => sum + part.length, 0));
    yield bytes;
  }
  yield Buffer.alloc(TAR_END_BYTES);
}

/** The name's ending chooses the compression. The file appears whole or not at all. */
export async function exportFile(store: Store, entries: Entry[], path: string): Promise<void> {
  const ending = /\.(tar|tar\.gz|tgz|tar\.zst|tzst)$/i.exec(path)?.[1]?.toLowerCase();
  if (!ending) {
    throw new VioError('usage', `Cannot tell the format of ${path}.`, {
      hint: 'End its name in .tar, .tar.gz or .tar.zst.',
    });
  }
  const temporary = join(dirname(path), `${stagingPrefix()}export`);
  try {
    const output = createWriteStream(temporary, { fd: openSync(temporary, 'wx'), flush: true });
    if (ending.endsWith('gz')) await pipeline(tarOf(store, entries), createGzip({ chunkSize: MiB }), output);
    else await pipeline(ending === 'tar' ? tarOf(store, entries) : inFrames(tarOf(store, entries)), output);
    renameSync(temporary, path);
  } catch (error) {
    rmSync(temporary, { force: true });
    store.context.signal?.throwIfAborted();
    throw cannot(`write ${path}`, error);
  }
}

async function* inFrames(tar: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const room = Buffer.allocUnsafeSlow(LIMITS.frameBytes);
  for await (const bytes of tar) {
    for (let start = 0; start < bytes.length; start += MiB) {
      const content = bytes.subarray(start, start + MiB);
      yield await withChecksum(room.subarray(0, writeFrame(content, room, false)), content);
    }
  }
}

/** Makes a branch whose one new commit has the code, its uncommitted changes and the files. Returns that commit. */
export async function exportBranch(project: Project, store: Store, record: SnapshotRecord, branch: string) {
  const { root } = project.repository;
  const ref = `refs/heads/${branch}`;
  if (branch.startsWith('-') || (await tryGit(root, ['check-ref-format', ref])).status !== 0) {
    throw new VioError('usage', `${JSON.stringify(branch)} cannot be the name of a git branch.`, {
      hint: 'Choose another.',
    });
  }
  const head = (await tryGit(root, ['symbolic-ref', '--quiet', 'HEAD'])).stdout.toString().trim();
  if (head === ref || (await tryGit(root, ['show-ref', '--verify', '--quiet', ref])).status === 0) {
    throw new VioError('conflict', `The git branch ${branch} exists already.`, {
      hint: `Choose another name, or delete it with \`git branch -D ${shellQuote(branch)}\`.`,
    });
  }
  const code = await readCode(store, record);
  const files = await readEntries(store, record);
  const open = touchedSubmodules({ ...code, changed: [...code.changed, ...files] });
  const tree = await CodeTrees.with(project, store, true, (trees) => trees.build(code, open, files));
  const input = `${record.message || 'vio snapshot'}\n\nSnapshot: ${record.id}\n`.replaceAll('\0', '');
  const commit = (await git(root, ['commit-tree', tree, '-p', record.commit], { input })).toString().trim();
  await git(root, ['update-ref', ref, commit, '']);
  return commit;
}
