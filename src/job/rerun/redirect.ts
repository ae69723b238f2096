import fs from 'node:fs';
import { basename, dirname, isAbsolute, join, resolve } from 'node:path';
import { nameSome } from '../../base/name-some';
import { fromText, isWithin, toText } from '../../base/paths';
import { discard } from '../../base/temporary';
import type { Project } from '../../project/project';
import type { Entry } from '../../snapshot/entry';
import type { SnapshotRecord } from '../../snapshot/record';
import { OutsidePlaces } from './outside';
import type { Relocator } from './relocate';

/** Snapshots of the first release do not say when their command started. Saving one rarely took longer than this. */
const SAVING_MILLISECONDS = 3_600_000;

export interface RedirectJob {
  /** The top of the scratch clone. */
  root: string;
  links: Entry[];
  relocator: Relocator;
  /** As typed after `--share`. */
  share: string[];
}

/** Points the clone's links away from the user's results, and returns the command with its paths changed likewise. */
export function redirectLinksAndArguments(project: Project, record: SnapshotRecord, job: RedirectJob): string[] {
  const { root, relocator } = job;
  const home = project.repository.root;
  const outside = new OutsidePlaces({
    folder: copiesFolderOf(root),
    since: startOf(record),
    shared: job.share.map((typed) => realPathOf(resolve(project.folder, typed))),
    relocate: (path) => relocator.text(path),
    signal: project.context.signal,
  });
  const copied = new Set<string>();
  const redirect: Redirect = (path, name) => {
    const relocated = relocator.text(path);
    if (relocated !== path || isWithin(path, home)) return relocated;
    const used = outside.protect(path, name);
    if (used !== path) copied.add(path);
    return used;
  };
  for (const link of job.links) redirectLink(link, home, root, redirect);
  const [program, ...rest] = record.run!.command.map((word) => relocator.text(word));
  const command = [program!, ...rest.map((word) => redirectWord(word, dirname(root), redirect))];
  if (copied.size > 0) {
    project.context.warn(`The rerun uses a copy of ${nameSome([...copied])}. What it writes there is not kept.`);
  }
  return command;
}

/** In Unix milliseconds. It may be too early, but never too late. */
function startOf({ run, time }: SnapshotRecord): number {
  return run!.started ? Date.parse(run!.started) : Date.parse(time) - 1000 * run!.seconds - SAVING_MILLISECONDS;
}

function copiesFolderOf(root: string): string {
  return `${root}.outside`;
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
export function clearCopiedOutputs(outputs: string[], root: string): void {
  for (const output of outputs) {
    const real = join(realPathOf(dirname(output)), basename(output));
    if (isWithin(real, copiesFolderOf(root))) discard(fromText(real));
  }
}

function realPathOf(path: string): string {
  return fs.existsSync(path) ? fs.realpathSync(path) : path;
}
