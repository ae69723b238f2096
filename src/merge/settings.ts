import { VioError } from '../base/errors';
import { type Path, parentOf } from '../base/paths';
import { withTemporaryFolder } from '../base/temporary';
import type { Project } from '../project/project';
import type { Records } from '../store/records';
import type { Store } from '../store/store';
import type { LocalContent } from '../worktree/restore/stage';
import { LineMerger } from './lines';
import { type Choice, readHistory, TreeMerger } from './trees';

/** The flags that merge and sync share. */
export interface MergeSettings {
  ours?: boolean;
  theirs?: boolean;
  /** Each is `PATH=ours` or `PATH=theirs`. A folder stands for all in it. */
  resolve?: string[];
  /** A command line. It gets theirs, base and ours as files, and prints the result. */
  helper?: string;
  follow?: string[];
}

export function withMerger<T>(
  project: Project,
  { store, records }: { store: Store; records: Records },
  settings: MergeSettings & { editBeatsDelete?: boolean },
  use: (merger: TreeMerger, local: LocalContent) => Promise<T>,
): Promise<T> {
  const choices = parseChoices(project, settings);
  const helper = settings.helper || process.env.VIO_MERGE_HELPER || project.gitConfig.get('vio.mergehelper');
  return withTemporaryFolder(project.scratchFolder, async (scratch) => {
    const lines = new LineMerger(store, scratch, helper);
    const rules = { editBeatsDelete: settings.editBeatsDelete, ...choices };
    return use(new TreeMerger(store, records, await readHistory(records), lines, rules), lines.local);
  });
}

export function parseChoices(project: Project, { ours, theirs, resolve = [] }: MergeSettings) {
  if (ours && theirs)
    throw new VioError('usage', '--ours and --theirs exclude each other.', { hint: 'Give one of them.' });
  const choices = new Map<Path, Choice>(
    resolve.map((text) => {
      const [, path, choice] = /^(.+)=(ours|theirs)$/s.exec(text) ?? [];
      if (path) return [project.pathOf(path), choice as Choice];
      throw new VioError('usage', `Cannot read --resolve ${text}.`, { hint: 'Write PATH=ours or PATH=theirs.' });
    }),
  );
  const chosen = (path: Path): Choice | undefined =>
    choices.get(path) ?? (path === '' ? undefined : chosen(parentOf(path)));
  return { chosen, preferred: ours ? ('ours' as const) : theirs ? ('theirs' as const) : undefined };
}
