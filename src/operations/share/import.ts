import { realpathSync, statSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { readOriginalSnapshots } from '../../archive/original';
import { readTar } from '../../archive/read-tar';
import { cannot, VioError } from '../../base/errors';
import { lstatIfThere } from '../../base/local-files';
import { fromText } from '../../base/paths';
import { withTemporaryFolder } from '../../base/temporary';
import { shellQuote } from '../../base/text';
import { cleanCode } from '../../code/code';
import { resolveCommit } from '../../git/repository';
import { Tracked } from '../../git/tracked';
import { CONFIG_FILE, readOriginalStore } from '../../project/config';
import type { Project } from '../../project/project';
import { isOriginalStore } from '../../project/stores';
import { plainWorktree } from '../../project/worktree';
import { commonFields } from '../../save/options';
import type { CommitResult } from '../../save/result';
import { describeSaved } from '../../save/result';
import type { Draft } from '../../save/save';
import { saveWithValues } from '../../save/save-with-values';
import type { ValueOptions } from '../../save/values/options';
import type { Entry } from '../../snapshot/entry';
import { matchShortId } from '../../snapshot/id';
import { MARKER } from '../../store/keys';
import { Records } from '../../store/records';
import type { Store } from '../../store/store';
import { NOTICE_NAME } from '../../store/write/compress';
import type { DiskEntry } from '../../worktree/disk-entry';
import { type Scan, scan } from '../../worktree/scan/scan';

export interface ImportOptions extends ValueOptions {
  /** The git revision that the files belong to. The default is HEAD. */
  commit?: string;
  message?: string;
  meta?: Record<string, string>;
}

/** Takes in a folder, a tarball, or a store of the original vio. Returns the new snapshots. */
export async function importSource(project: Project, source: string, options: ImportOptions): Promise<CommitResult[]> {
  project.requireRepository();
  let path: string;
  try {
    path = realpathSync(resolve(project.folder, source));
  } catch (error) {
    throw cannot(`read ${source}`, error);
  }
  const isFolder = statSync(path).isDirectory();
  if (isFolder && lstatIfThere(fromText(`${path}/${MARKER}`))) {
    throw new VioError('usage', `${source} is a vio store.`, {
      hint: `Copy from it with \`vio pull ${shellQuote(source)}\`.`,
    });
  }
  const store = await project.stores.open('write');
  const original = isFolder && [path, resolve(path, readOriginalStore(path) ?? '.')].find(isOriginalStore);
  if (original) return importOriginal(project, store, original, options);

  const revision = options.commit ?? 'HEAD';
  const commit = await resolveCommit(project.repository.root, revision);
  if (!commit) {
    throw new VioError('failed', `git knows no commit ${revision}, and a snapshot belongs to one.`, {
      hint: 'Name one with --commit REV, or make one with `git commit`.',
    });
  }
  const settings = { ...options, message: options.message ?? `Imported from ${basename(path)}` };
  const draft = { code: cleanCode(commit) };
  if (isFolder)
    return [
      await save(project, store, await scan(plainWorktree(path, new Tracked()), project.context), draft, settings),
    ];
  return withTemporaryFolder(project.scratchFolder, async (scratch) => {
    const members = (await readTar(path, scratch, project.context)).filter((entry) => entry.path !== CONFIG_FILE);
    if (members.some((entry) => entry.path === NOTICE_NAME)) {
      project.context.warn(
        `${source} comes from inside a store and may lack files. \`vio export\` writes a whole one.`,
      );
    }
    const isFile = (entry: Entry): entry is DiskEntry => entry.type === 'file';
    const scanned = { entries: members.filter(isFile), leftOut: [], unreadable: [], outwardLinks: [], abandoned: [] };
    return [
      await save(project, store, scanned, { ...draft, fromStore: members.filter((entry) => !isFile(entry)) }, settings),
    ];
  });
}

async function importOriginal(project: Project, store: Store, folder: string, options: ImportOptions) {
  const { ids } = await Records.open(store);
  const results: CommitResult[] = [];
  for (const { commit: short, seconds, message, meta, ...place } of readOriginalSnapshots(
    folder,
    project.context.warn,
  )) {
    if (matchShortId(`${short}#${seconds}.000000000`, ids)?.length) continue;
    const commit = (await resolveCommit(project.repository.root, short)) ?? short;
    const worktree = { ...plainWorktree(place.folder, new Tracked()), oldStores: place.copies.map(fromText) };
    // Everything in the old snapshot is kept, even secrets and environments: the user may delete the old store next.
    const scanned = await scan(worktree, project.context, { withoutRules: true });
    const draft = { id: `${commit}#${seconds}.000000000`, code: cleanCode(commit) };
    const settings = { ...options, message, meta: { ...meta, ...options.meta } };
    results.push(await save(project, store, { ...scanned, leftOut: [], outwardLinks: [] }, draft, settings));
  }
  return results;
}

async function save(
  project: Project,
  store: Store,
  scanned: Scan,
  draft: Omit<Draft, 'files' | 'fields'>,
  options: ImportOptions,
) {
  const fields = {
    ...commonFields(project, options, ''),
    kind: 'import' as const,
    problems: scanned.unreadable,
  };
  return describeSaved(
    project,
    store,
    scanned,
    await saveWithValues(project, store, { ...draft, files: scanned.entries, fields }, { ...options, scope: '' }),
  );
}
