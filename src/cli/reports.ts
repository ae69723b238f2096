import { VioError } from '../base/errors';
import { count, formatBytes, shellQuote } from '../base/text';
import type { UnsavedRun } from '../job/journal/unsaved';
import type { CommitResult } from '../save/result';
import { briefId } from '../snapshot/id';
import type { Store } from '../store/store';
import type { PlannedChange } from '../worktree/restore/describe';
import { abridged } from './style';
import type { Terminal } from './terminal';

export interface Problem {
  path: string;
  reason: string;
}

export const problemLines = (problems: Problem[]) => problems.map(({ path, reason }) => `${path}: ${reason}`);

export const planLines = (plan: PlannedChange[]) => plan.map(({ action, path }) => `${action.padEnd(8)}${path}`);

/** A store inside the current folder is shown by its relative path. */
export function storeName(address: string): string {
  const here = `${process.cwd()}/`;
  return address.startsWith(here) ? address.slice(here.length) : address;
}

export function savedLine({ snapshot: { id, files, bytes }, newBytes, store }: CommitResult): string {
  return `Saved ${briefId(id)}: ${count(files, 'file')}, ${formatBytes(bytes)} (${formatBytes(newBytes)} new) in ${storeName(store)}`;
}

/** Says what a new snapshot lacks, and returns the exit status. */
export function reportOmissions(terminal: Terminal, { leftOut, unreadable, snapshot }: CommitResult): number {
  const list = (...reasons: string[]) =>
    abridged(
      leftOut.filter(({ reason }) => reasons.includes(reason)).map(({ path, reason }) => `${path} (${reason})`),
      8,
    ).join(', ');
  const byDefault = ['secret', 'environment', 'cache']
    .map((reason) => list(reason))
    .filter(Boolean)
    .join(', ');
  if (byDefault) terminal.say(`Left out: ${byDefault}. To keep one, add !NAME to .vioignore.`);
  if (list('excluded')) terminal.say(`Left out: ${list('excluded')}.`);
  if (list('special file')) terminal.say(`Skipped: ${list('special file')}.`);
  const ofOtherJobs = leftOut.filter(({ reason }) => reason === 'another job').length;
  if (ofOtherJobs > 0)
    terminal.say(`Left out ${count(ofOtherJobs, 'output')} of other jobs. To keep one: --input PATH`);
  if (snapshot.problems.length === 0) return 0;
  const unreadablePaths = new Set(unreadable.map(({ path }) => path));
  const others = snapshot.problems.filter(({ path }) => !unreadablePaths.has(path));
  if (unreadable.length > 0) {
    terminal.fail({
      message: 'The snapshot lacks these, which could not be read:',
      details: problemLines(unreadable),
      hint: 'Make them readable and commit again, or add them to .vioignore.',
    });
  }
  // The path `.` stands for the problems that the record had no room for.
  if (others.some(({ path }) => path !== '.')) {
    terminal.fail({
      message: 'The snapshot lacks these, or may have only a part of them:',
      details: problemLines(others),
      hint: 'Commit again once nothing writes to them, or add them to .vioignore.',
    });
  }
  return 3;
}

/** The command line again, with the options that say what it works on. */
export function repeated(
  words: (string | undefined)[],
  flags: { scope?: string; branch?: string; follow?: string[] },
): string {
  const options = (['scope', 'branch', 'follow'] as const).flatMap((name) =>
    [flags[name] ?? []].flat().flatMap((value) => [`--${name}`, value]),
  );
  return ['vio', ...words.filter((word) => word !== undefined), ...options].map(shellQuote).join(' ');
}

export function conflictError(conflicts: Problem[], outcome: string, command: string): VioError {
  const example = shellQuote(`${conflicts[0]!.path}=theirs`);
  return new VioError('conflict', `${count(conflicts.length, 'conflict')}; ${outcome}:`, {
    details: problemLines(conflicts),
    hint: `Settle all with \`${command} --ours\` or \`--theirs\`, or each with \`--resolve ${example}\` or \`=ours\`.`,
  });
}

/** git never forgets, which matters to someone who is taking back a secret. */
export function warnOfGitHistory(terminal: Terminal, { address }: Store): void {
  if (!/^git(-lfs)?\+/.test(address)) return;
  terminal.warn(
    "The git host keeps what was removed, in the branch's history and as LFS objects, and so do its clones and vio's cache in .git/vio/cache. " +
      'To be rid of it, push the snapshots that you keep to a new repository and delete this one.',
  );
}

/** One line for the runs in progress, and one for each kind of run that has ended and is not in its store. */
export function unsavedRunLines(runs: { state: UnsavedRun['state'] }[]): string[] {
  const lines = {
    running: (amount: number) => `Running: ${count(amount, 'job')}. \`vio log --running\` has the latest values.`,
    waiting: (amount: number) =>
      `Waiting for the store: ${count(amount, 'run')}. The next commit or run that uses it sends them on.`,
    'cut off': (amount: number) =>
      `Cut off and not saved yet: ${count(amount, 'run')}. The next commit or run saves them.`,
  };
  return Object.entries(lines).flatMap(([wanted, line]) => {
    const amount = runs.filter(({ state }) => state === wanted).length;
    return amount > 0 ? line(amount) : [];
  });
}
