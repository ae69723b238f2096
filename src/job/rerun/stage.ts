import fs from 'node:fs';
import { basename, join } from 'node:path';
import { namesIn } from '../../base/local-files';
import { nameSome } from '../../base/name-some';
import { fromText, parentOf, toText } from '../../base/paths';
import { type Code, readCode } from '../../code/code';
import type { Project } from '../../project/project';
import { overlay } from '../../snapshot/entry';
import type { SnapshotRecord } from '../../snapshot/record';
import type { Run } from '../../snapshot/snapshot';
import { readEntries } from '../../store/read/pages';
import type { Store } from '../../store/store';
import { look } from '../../worktree/disk-entry';
import { restoreInto } from '../../worktree/restore/restore';
import { repeatableEnvironment } from '../environment';
import { isEnvironment } from '../system/find-environment';
import { clearCopiedOutputs, redirectLinksAndArguments } from './redirect';
import { Relocator } from './relocate';
import { makeScratchClone } from './scratch-clone';
import { relocateWrittenPaths } from './written-paths';

/** A scratch clone in which a run can start again. */
export interface Stage {
  root: string;
  code: Code;
  command: string[];
  /** The variables to set: the recorded ones, and those of the shell that pointed into the worktree. */
  env: Record<string, string>;
  /** What the original left out, and the links to the user's environments. */
  exclude: string[];
  /** A path from the top of the worktree, as an absolute one in the clone. */
  pathOf(path: string): string;
  /** Whether a text has a path into the user's worktree. */
  leadsHome(text: string): boolean;
}

/** Makes the clone in `scratch`. `share` names the places outside the worktree that the rerun may use as they are. */
export async function setStage(
  project: Project,
  store: Store,
  record: SnapshotRecord,
  scratch: string,
  share: string[],
) {
  const run = record.run!;
  const home = project.repository.root;
  const root = join(scratch, basename(home));
  const pathOf = (path: string) => join(root, toText(project.pathOf(join(home, path))));
  const saved = await readCode(store, record);
  const codeFiles = await makeScratchClone(project, store, saved, root);
  // If the store cannot be written, the changed files must come from the disk.
  const changed = saved.changed.map((entry) => look(entry.path, `${fromText(root)}/${entry.path}`) ?? entry);
  const inputs = await readEntries(store, record, { attachment: 'inputs' });
  await restoreInto(store, root, inputs);

  const relocator = new Relocator(home, record.worktree ?? home, root);
  const links = overlay(codeFiles, inputs).filter(({ type }) => type === 'symlink');
  const rewritten = relocateWrittenPaths({ root, run, code: codeFiles, inputs, relocator });
  if (rewritten.length > 0) {
    project.context.warn(`Paths into your worktree now lead into the scratch clone in: ${nameSome(rewritten)}.`);
  }
  const command = redirectLinksAndArguments(project, record, { root, links, relocator, share });

  for (const folder of [run.folder, ...run.outputs.map(parentOf)]) fs.mkdirSync(pathOf(folder), { recursive: true });
  clearCopiedOutputs(run.outputs.map(pathOf), root);
  const recorded = repeatableEnvironment(run.env);
  const env = { ...recorded, ...relocator.variables({ ...process.env, ...recorded }) };
  const exclude = [...(run.exclude ?? []).map((path) => relocator.text(path)), ...linkEnvironments(home, root, run)];
  const leadsHome = (text: string) => !text.includes(root) && relocator.text(text) !== text;
  return { root, code: { ...saved, changed }, command, env, exclude, pathOf, leadsHome } satisfies Stage;
}

/** So that `.venv/bin/python` works in the clone. Returns the links. */
function linkEnvironments(home: string, root: string, { folder, command }: Run): string[] {
  const links: string[] = [];
  for (const place of new Set(['', folder])) {
    for (const name of namesIn(join(home, place))) {
      const link = join(root, place, name);
      if (!isEnvironment(join(home, place, name)) || namesIn(join(root, place)).includes(name)) continue;
      // uv would install the clone into the user's environment. Without a link, it makes one from the old lock file.
      const usesUv = fs.existsSync(join(root, place, 'uv.lock')) || basename(command[0]!) === 'uv';
      if (usesUv && !command.some((word) => word.includes(`${name}/bin/`))) continue;
      fs.symlinkSync(join(home, place, name), link);
      links.push(link);
    }
  }
  return links;
}
