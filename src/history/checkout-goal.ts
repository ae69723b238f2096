import { VioError } from '../base/errors';
import type { Path } from '../base/paths';
import { shellQuote } from '../base/text';
import { withCodeAndFiles } from '../code/with-files';
import type { Project } from '../project/project';
import type { Worktree } from '../project/worktree';
import { type Entry, entryFinder } from '../snapshot/entry';
import { briefId } from '../snapshot/id';
import type { SnapshotRecord } from '../snapshot/record';
import { readEntries } from '../store/read/pages';
import type { Store } from '../store/store';
import { destinationOf } from '../worktree/restore/destination';
import type { LocalContent } from '../worktree/restore/stage';
import { attachmentOf, type Chosen, chooseEntries, narrowed, type PartOptions } from './browse';

export interface CheckoutSource extends PartOptions {
  /** Restore only these paths or globs. */
  paths?: string[];
  /** A folder to restore into, in place of the worktree. */
  to?: string;
  /** Restore the tracked files too, as they were. Needs `to`. */
  code?: boolean;
  /** Links to restore through. */
  follow?: string[];
  /** Which history `latest` means. */
  scope?: string;
}

/** Works out what a checkout restores, and where. Code that git supplied is there only until `use` has ended. */
export async function withCheckoutGoal<T>(
  project: Project,
  store: Store,
  record: SnapshotRecord,
  options: CheckoutSource,
  use: (goal: CheckoutGoal) => Promise<T>,
): Promise<T> {
  const attachment = attachmentOf(options);
  if (attachment && !record.run) {
    throw new VioError('failed', `${briefId(record.id)} has no ${attachment}.`, {
      hint: 'Only `vio run` keeps those.',
    });
  }
  const names = narrowed(project, record, options);
  if (!options.code) {
    const chosen = await chooseEntries(project, store, record, names, attachment);
    return use({ ...chosen, worktree: await destinationOf(project, options) });
  }
  const worktree = options.to === undefined ? undefined : await destinationOf(project, options);
  const isOwnWorktree = worktree?.stateFolder !== undefined;
  if (!worktree || isOwnWorktree) {
    throw new VioError('usage', '--code needs a folder of its own, since vio never writes over tracked files.', {
      hint: `vio checkout ${shellQuote(briefId(record.id))} --code --to DIR`,
    });
  }
  const files = await readEntries(store, record, { attachment });
  return withCodeAndFiles(project, store, record, files, ({ entries, local }) => {
    const chosen = chooseAmong(project, entries, names);
    const savedAt = entryFinder(files);
    if (chosen.selection && chosen.entries.every(({ path, type }) => type === 'dir' || savedAt(path))) {
      project.context.warn('The paths hold no tracked file, so --code adds nothing. For the code too, name no paths.');
    }
    return use({ ...chosen, worktree, local });
  });
}

/** What to restore, and where. */
export interface CheckoutGoal extends Chosen {
  worktree: Worktree;
  local?: LocalContent;
}

function chooseAmong(project: Project, entries: Entry[], names: string[]): Chosen {
  const exists = (path: Path) => entries.some((entry) => entry.path === path);
  for (const name of names) {
    const one = project.select([name], exists)!;
    if (entries.some(({ path }) => one.includes(path))) continue;
    throw new VioError('missing', `${name} is neither in the snapshot nor in its code.`, {
      hint: 'Paths start at the current folder.',
    });
  }
  const selection = project.select(names, exists);
  return { entries: selection ? entries.filter(({ path }) => selection.includes(path)) : entries, selection };
}
