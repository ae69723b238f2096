import { mkdirSync } from 'node:fs';
import { basename, isAbsolute, join } from 'node:path';
import { VioError } from '../../base/errors';
import { fromText, isWithin, joinPaths, parentOf, toText } from '../../base/paths';
import { discard, withTemporaryFolder } from '../../base/temporary';
import { readCode } from '../../code/code';
import { requireCommit, requireSubmodule } from '../../code/trees';
import type { Tolerance } from '../../compare/content';
import { git, OTHER_REPOSITORY } from '../../git/run';
import type { Refs } from '../../history/refs';
import { type Difference, differences } from '../../job/differences';
import { repeatableEnvironment } from '../../job/environment';
import type { RunObserver } from '../../job/execute';
import { Outputs } from '../../job/outputs';
import type { Project } from '../../project/project';
import type { CommitResult } from '../../save/result';
import { valueFilesOf } from '../../save/values/options';
import type { Entry } from '../../snapshot/entry';
import { briefId } from '../../snapshot/id';
import type { SnapshotRecord } from '../../snapshot/record';
import type { Run } from '../../snapshot/snapshot';
import { readEntries } from '../../store/read/pages';
import type { Store } from '../../store/store';
import { restoreInto } from '../../worktree/restore/restore';
import { run } from './run';

export interface RerunOptions extends Tolerance {
  message?: string;
  meta?: Record<string, string>;
  check?: boolean;
  /** Called before the command starts. */
  announce(command: string[], env: Record<string, string>): void;
}

export interface RerunResult extends CommitResult {
  original: Run;
  /** With `check`, the outputs that came out otherwise. */
  differences?: Difference[];
}

export async function rerun(project: Project, refs: Refs, ref: string, options: RerunOptions, observer: RunObserver) {
  const { store } = refs;
  const record = await refs.record(ref);
  const original = record.run;
  if (!original?.command.length) {
    throw new VioError('failed', `${briefId(record.id)} was not made by \`vio run\`, so it has no command.`, {
      hint: '`vio log --where kind=run` lists those that were.',
    });
  }
  await requireCommit(project, record.commit);
  const { meta, message } = (await refs.records.notes()).apply(record);

  return withTemporaryFolder(project.scratchFolder, async (scratch): Promise<RerunResult> => {
    const root = join(scratch, basename(project.repository.root));
    const relocate = relocator([record.worktree ?? project.repository.root, project.repository.root], root);
    await checkOutCode(project, store, record, root);
    await restoreInto(
      store,
      root,
      relocateLinks(project, await readEntries(store, record, { attachment: 'inputs' }), relocate),
    );
    const inScratch = (path: string) => join(root, toText(project.pathOf(join(project.repository.root, path))));
    for (const folder of [original.folder, ...original.outputs.map(parentOf)])
      mkdirSync(inScratch(folder), { recursive: true });

    const command = original.command.map(relocate);
    const env = repeatableEnvironment(original.env);
    options.announce(command, env);
    const matches = new Outputs([], original.outputPatterns ?? []);
    const settings = {
      ...valueFilesOf(project, record, fromText(original.folder)),
      command,
      outputs: [...original.outputs.filter((path) => !matches.matchOf(fromText(path))), ...matches.patterns].map(
        inScratch,
      ),
      scope: inScratch(record.scope),
      branch: record.branch,
      message: options.message ?? `Rerun of ${briefId(record.id)}${message && `: ${message}`}`,
      meta: { ...meta, ...options.meta },
    };
    const elsewhere = project.elsewhere(root, inScratch(original.folder));
    const { record: repeated, ...result } = await run(elsewhere, settings, observer, {
      home: project,
      of: record.id,
      env,
    });
    return {
      ...result,
      original,
      differences: options.check ? await differences(store, record, repeated, options) : undefined,
    };
  });
}

/** A clone that borrows the repository's objects. Unlike `git worktree add`, it leaves no trace in the repository. */
async function checkOutCode(project: Project, store: Store, record: SnapshotRecord, root: string): Promise<void> {
  const options = { env: OTHER_REPOSITORY, signal: project.context.signal };
  const clone = async (from: string, to: string, commit: string) => {
    await git(project.repository.root, ['clone', '--quiet', '--shared', '--no-checkout', '--', from, to], options);
    await git(to, ['checkout', '--quiet', '--detach', commit], options);
  };
  await clone(project.repository.root, root, record.commit);
  for (const [path, commit] of Object.entries(record.submodules ?? {})) {
    await clone(await requireSubmodule(project, path, commit), join(root, path), commit);
  }
  const { changed, removed } = await readCode(store, record);
  for (const { path } of removed) discard(joinPaths(fromText(root), path));
  await restoreInto(store, root, changed);
  // Files that were new in the index are code, not inputs.
  const own = changed.filter(
    ({ path }) => !Object.keys(record.submodules ?? {}).some((inner) => isWithin(path, fromText(inner))),
  );
  const input = Buffer.from(own.map(({ path }) => `${path}\0`).join(''), 'latin1');
  if (own.length > 0) await git(root, ['update-index', '--add', '--replace', '-z', '--stdin'], { ...options, input });
}

/** Absolute paths into the user's worktree must lead into the scratch one. */
function relocator(roots: string[], scratch: string): (text: string) => string {
  const escaped = roots
    .filter((root) => isAbsolute(root) && root !== '/')
    .map((root) => root.replace(/[^\w/]/g, '\\$&'));
  const pattern = new RegExp(`(?<![\\w./-])(${escaped.join('|')})(?![\\w.-])`, 'g');
  return (text) => text.replace(pattern, () => scratch);
}

function relocateLinks(project: Project, entries: Entry[], relocate: (text: string) => string): Entry[] {
  return entries.map((entry) => {
    if (!entry.target.startsWith('/')) return entry;
    const target = fromText(relocate(toText(entry.target)));
    if (target === entry.target) {
      project.context.warn(
        `${toText(entry.path)} links to ${toText(target)}, which the rerun shares with the original.`,
      );
    }
    return { ...entry, target };
  });
}
