import fs from 'node:fs';
import { basename, dirname, isAbsolute, join, resolve } from 'node:path';
import { namesIn } from '../../base/local-files';
import { fromText, isWithin, parentOf, toText } from '../../base/paths';
import { discard } from '../../base/temporary';
import { type Code, readCode } from '../../code/code';
import type { Project } from '../../project/project';
import { type Entry, overlay } from '../../snapshot/entry';
import type { SnapshotRecord } from '../../snapshot/record';
import type { Run } from '../../snapshot/snapshot';
import { readEntries } from '../../store/read/pages';
import type { Store } from '../../store/store';
import { look } from '../../worktree/disk-entry';
import { restoreInto } from '../../worktree/restore/restore';
import { repeatableEnvironment } from '../environment';
import { isEnvironment } from '../system/find-environment';
import { OutsidePlaces } from './outside';
import { Relocator } from './relocate';
import { makeScratchClone } from './scratch-clone';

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

const MOST_WARNINGS = 5;
/** Snapshots of the first release do not say when their command started. Saving one rarely took longer than this. */
const SAVING_MILLISECONDS = 3_600_000;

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
  const outside = new OutsidePlaces({
    folder: join(scratch, `${basename(home)}.outside`),
    since: run.started ? Date.parse(run.started) : Date.parse(record.time) - 1000 * run.seconds - SAVING_MILLISECONDS,
    shared: share.map((typed) => resolve(project.folder, typed)).map(realPathOf),
    relocate: (path) => relocator.text(path),
    signal: project.context.signal,
  });
  const notices: string[] = [];
  const redirect = (path: string, name: string) => {
    const relocated = relocator.text(path);
    if (relocated !== path || isWithin(path, home)) return relocated;
    const used = outside.protect(path, name);
    if (used !== path) notices.push(`The rerun uses a copy of ${path}, and what it writes there is not kept.`);
    return used;
  };
  for (const link of overlay(codeFiles, inputs)) if (link.type === 'symlink') redirectLink(link, home, root, redirect);
  const command = run.command.map((word, position) =>
    position === 0 ? relocator.text(word) : redirectWord(relocator.text(word), scratch, redirect),
  );
  for (const notice of [...new Set(notices)].slice(0, MOST_WARNINGS)) project.context.warn(notice);

  for (const folder of [run.folder, ...run.outputs.map(parentOf)]) fs.mkdirSync(pathOf(folder), { recursive: true });
  clearCopiedOutputs(run.outputs.map(pathOf), root, scratch);
  const recorded = repeatableEnvironment(run.env);
  const env = { ...recorded, ...relocator.variables({ ...process.env, ...recorded }) };
  const exclude = [...(run.exclude ?? []).map((path) => relocator.text(path)), ...linkEnvironments(home, root, run)];
  const leadsHome = (text: string) => !text.includes(root) && relocator.text(text) !== text;
  return { root, code: { ...saved, changed }, command, env, exclude, pathOf, leadsHome } satisfies Stage;
}

type Redirect = (path: string, name: string) => string;

function redirectLink({ path, target }: Entry, home: string, root: string, redirect: Redirect): void {
  const [name, linked] = [toText(path), toText(target)];
  const place = resolve(home, dirname(name), linked);
  if (!isAbsolute(linked) && isWithin(place, home)) return;
  const used = redirect(place, name);
  if (used === linked) return;
  const link = Buffer.from(`${fromText(root)}/${path}`, 'latin1');
  fs.unlinkSync(link);
  fs.symlinkSync(used, link);
}

/** For an argument that is an absolute path, or ends in `=` and one. Programs and scripts stay where they are. */
function redirectWord(word: string, scratch: string, redirect: Redirect): string {
  const [, key = '', path] = /^([^\s/]*=)?(\/.+)$/s.exec(word) ?? [];
  if (!path || !fs.existsSync(path) || isWithin(path, scratch) || /^\/(dev|proc|sys)(\/|$)/.test(path)) return word;
  const stats = fs.statSync(path);
  const isProgram = stats.isFile() && ((stats.mode & 0o100) !== 0 || /\.(py|sh|r|jl|[cm]?js|pl|rb)$/i.test(path));
  // A folder such as /tmp is everyone's, and always changing.
  const isPublic = (stats.mode & 0o1000) !== 0;
  return isProgram || isPublic ? word : key + redirect(path, path);
}

/** Declared outputs behind a link were no inputs, so the copy of that place must start without them. */
function clearCopiedOutputs(outputs: string[], root: string, scratch: string): void {
  for (const output of outputs) {
    const real = join(realPathOf(dirname(output)), basename(output));
    if (isWithin(real, scratch) && !isWithin(real, root)) discard(fromText(real));
  }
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

function realPathOf(path: string): string {
  return fs.existsSync(path) ? fs.realpathSync(path) : path;
}
