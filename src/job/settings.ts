import { join } from 'node:path';
import { contentOf } from '../base/content';
import { KiB } from '../base/limits';
import { readJsonCache, writeJsonCache } from '../base/local-files';
import type { Project } from '../project/project';
import type { Worktree } from '../project/worktree';
import type { ValueFiles } from '../save/values/value-files';
import type { Entry } from '../snapshot/entry';
import { inPrecedence, type ValueFile } from '../values/value-file';
import { type DiskEntry, diskContent } from '../worktree/disk-entry';
import type { Journal } from './journal/journal';
import type { RunPlan } from './journal/state';

type FrozenFile = Omit<ValueFile, 'content'> & { path: string; base64: string };

const MOST_FILES = 120;
const LARGEST_FILE = 1024 * KiB;
/** A script writes its parameters and its metrics within this time of each other, or else nothing can be told. */
const TOGETHER_MILLISECONDS = 1000;

/** Copies the parameter files into the journal, so that the user can edit them for the next run at once. */
export async function freezeSettings(
  journal: Journal,
  plan: RunPlan,
  valueFiles: ValueFiles,
  worktree: Worktree,
  inputs: readonly Entry[],
) {
  const candidates = [...valueFiles.tracked(worktree, [plan.scope, plan.folder]), ...inputs];
  const files = valueFiles.fromUnchanged(candidates, (entry) => diskContent(entry as DiskEntry), { only: 'params' });
  const small = inPrecedence(files.filter(({ content }) => content.size <= LARGEST_FILE));
  const frozen: FrozenFile[] = [];
  for (const { content, ...file } of small.filter(({ isArgument }, at) => isArgument || at < MOST_FILES)) {
    const bytes = await content.read(0, content.size).catch(() => undefined);
    if (bytes) frozen.push({ ...file, path: content.path, base64: bytes.toString('base64') });
  }
  if (frozen.length > 0) journal.write('settings', frozen);
}

export function frozenSettings(journal: Journal): ValueFile[] {
  const frozen = journal.read<FrozenFile[]>('settings') ?? [];
  return frozen.map(({ path, base64, ...file }) => ({
    ...file,
    content: contentOf(path, Buffer.from(base64, 'base64')),
  }));
}

/**
 * Who writes each parameter file of a worktree: the command, or the user. A file is the command's once a run has created
 * it, and the user's once a run has left it alone. If the user's file changes during a run, that is an edit for the next.
 */
export class SettingsAuthors {
  private readonly file: string;
  private readonly known: Map<string, 'command' | 'user'>;

  constructor(project: Project) {
    this.file = join(project.repository.gitFolder, 'vio', 'settings-authors');
    this.known = new Map(readJsonCache(this.file));
  }

  /** For a file that no run has met yet, it is the command's if it is as old as the results that this run replaces. */
  isCommands({ content, mtime }: ValueFile, replacedResults: readonly Entry[]): boolean {
    const author = this.known.get(content.path);
    if (author) return author === 'command';
    return replacedResults.some((result) => Math.abs(result.mtime - mtime) < TOGETHER_MILLISECONDS);
  }

  learn(commands: string[], users: string[], stillExists: (path: string) => boolean): void {
    const before = JSON.stringify([...this.known]);
    for (const path of users) if (!this.known.has(path)) this.known.set(path, 'user');
    for (const path of commands) this.known.set(path, 'command');
    const kept = [...this.known].filter(([path]) => stillExists(path)).slice(-MOST_FILES * 10);
    if (JSON.stringify(kept) !== before) writeJsonCache(this.file, kept);
  }
}
