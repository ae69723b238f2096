import { relative } from 'node:path';
import { VioError } from '../../base/errors';
import { fromText, type Path, toText } from '../../base/paths';
import type { Selection } from '../../base/selection';
import { shellQuote } from '../../base/text';
import { Refs } from '../../history/refs';
import { recoverRuns } from '../../job/journal/recover';
import { moveTo } from '../../project/position';
import type { Project } from '../../project/project';
import { isOriginalStore } from '../../project/stores';
import { type Capture, capture, currentCoverage, scanFields } from '../../save/capture';
import type { CommitOptions } from '../../save/options';
import { commonFields } from '../../save/options';
import type { CommitResult } from '../../save/result';
import { describeSaved } from '../../save/result';
import type { Fields } from '../../save/save';
import { saveWithValues } from '../../save/save-with-values';
import { recordValueFiles } from '../../save/values/options';
import { coverageOf, coveredBy, without } from '../../snapshot/coverage';
import type { Entry } from '../../snapshot/entry';
import type { SnapshotRecord } from '../../snapshot/record';
import { readEntries } from '../../store/read/pages';
import type { Store } from '../../store/store';
import type { Problem } from '../../worktree/problem';

export async function commit(project: Project, options: CommitOptions = {}): Promise<CommitResult> {
  project.requireRepository();
  const store = await project.stores.open('write');
  await recoverRuns(project, store);
  const onto = options.onto === undefined ? undefined : await readOnto(project, store, options);
  const scope = project.pathOf(options.scope ?? `${project.repository.root}/${onto?.record.scope ?? ''}`);
  const known = new Set(onto?.entries.map(({ path }) => path));
  const selection = project.select(options.paths, (path) => known.has(path) || project.isOnDisk(path));
  const now = await capture(project, store, { ...options, scope, selection });
  checkMatches(project, options, now, onto?.entries ?? []);

  const { worktree, position } = now;
  const parent = onto?.record.id ?? position?.id;
  const scanned = scanFields(now, position);
  // With --onto, REF's entries and problems stay wherever this commit does not look.
  const isReplaced = replacedBy(now, selection);
  const fromStore = onto?.entries.filter(({ path }) => !isReplaced(path));
  const inherited = problemsOf(onto?.record).filter(({ path }) => !isReplaced(path));
  const only = onto ? coverageOf(onto.record).only : (selection?.paths ?? scanned.coverage.only);

  const fields: Fields = {
    ...commonFields(project, options, scope),
    kind: 'commit',
    parents: parent ? [parent] : [],
    coverage: without({ ...scanned.coverage, only }, inherited),
    problems: [...inherited, ...scanned.problems],
    follow: scanned.follow,
    valueFiles: recordValueFiles(options, (typed) => toText(project.pathOf(typed))),
  };
  const draft = {
    code: now.code,
    files: now.entries,
    onHashed: now.learnHash,
    fromStore,
    full: options.full,
    canExclude: true,
    fields,
  };
  const saved = await saveWithValues(project, store, draft, {
    ...options,
    scope,
    worktree,
    parent,
    onto: onto?.record,
  });
  now.remember(saved.files);
  const original = parent ? undefined : project.originalStore;
  if (original && isOriginalStore(original)) {
    const source = shellQuote(relative(project.folder, original));
    project.context.warn(`The original vio's store is left as it is. To take in its snapshots: vio import ${source}`);
  }
  const coverage = currentCoverage(now);
  const onDisk = onto ? presentPaths(now, onto.record, selection!) : coverage.only;
  moveTo(project, worktree, scope, { id: saved.id, coverage: { ...coverage, only: onDisk } });
  return describeSaved(project, store, now, saved);
}

async function readOnto(project: Project, store: Store, { onto, paths, scope }: CommitOptions) {
  if (!paths?.length) {
    throw new VioError('usage', '--onto needs the paths to replace.', { hint: 'vio commit --onto REF -- PATH...' });
  }
  const record = await (await Refs.open(project, { store, scope })).record(onto!);
  return { record, entries: await readEntries(store, record) };
}

/** Returns a test for the paths that the commit looked at. */
function replacedBy(
  { unreadable, leftOut, cleaned }: Capture,
  selection: Selection | undefined,
): (path: Path) => boolean {
  const isSeen = coveredBy(without({}, [...unreadable, ...leftOut]));
  return (path) => (selection?.includes(path) ?? true) && isSeen(path) && !cleaned.has(path);
}

function problemsOf(record: SnapshotRecord | undefined): Problem[] {
  return (record?.problems ?? []).map(({ path, reason }) => ({ path: fromText(path), kind: 'inherited', reason }));
}

/** After `commit --onto REF`, which of REF's paths are on disk: the named ones, plus those checked out from REF before. */
function presentPaths({ position, entries }: Capture, onto: SnapshotRecord, selection: Selection): Path[] | undefined {
  const matched = selection.hasGlobs ? entries.filter(({ type }) => type !== 'dir').map(({ path }) => path) : [];
  const before = position?.id === onto.id ? position.coverage.only : [];
  return before && [...new Set([...before, ...selection.paths, ...matched])];
}

function checkMatches(project: Project, { paths = [], scope }: CommitOptions, now: Capture, carried: Entry[]): void {
  const candidates = [now.entries, now.unreadable, carried];
  for (const name of scope === undefined || paths.length > 0 ? paths : [scope]) {
    const one = project.select(
      [name],
      (path) => project.isOnDisk(path) || carried.some((entry) => entry.path === path),
    )!;
    const isWhole = one.paths[0] === '' || (name === scope && now.worktree.tracked.hasFolder(one.common));
    if (isWhole || candidates.some((list) => list.some(({ path }) => one.includes(path)))) continue;
    const leftOut = now.leftOut.find(({ path }) => one.includes(path) || one.leadsInto(path));
    throw new VioError(
      'failed',
      `${name} matches no untracked file${leftOut ? ` but what is left out (${leftOut.reason})` : ''}.`,
      {
        hint:
          leftOut?.reason === 'excluded'
            ? 'Drop the --exclude that names it.'
            : leftOut
              ? `To keep it, add !${toText(leftOut.path)} to .vioignore.`
              : '`vio status` shows what can be saved.',
      },
    );
  }
}
