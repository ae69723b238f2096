import { relative } from 'node:path';
import { VioError } from '../../base/errors';
import { isWithinAny, type Path, toText } from '../../base/paths';
import type { Selection } from '../../base/selection';
import { shellQuote } from '../../base/text';
import { Refs } from '../../history/refs';
import { moveTo } from '../../project/position';
import type { Project } from '../../project/project';
import { isOriginalStore } from '../../project/stores';
import { blindSpots, type Capture, capture, stillAbsent } from '../../save/capture';
import type { CommitOptions } from '../../save/options';
import { commonFields } from '../../save/options';
import type { CommitResult } from '../../save/result';
import { describeSaved } from '../../save/result';
import { recordValueFiles } from '../../save/run-paths';
import { saveSnapshot } from '../../save/save';
import { ValueFiles } from '../../save/values';
import type { Entry } from '../../snapshot/entry';
import type { SnapshotRecord } from '../../snapshot/record';
import { readEntries } from '../../store/read/pages';
import type { Store } from '../../store/store';

export async function commit(project: Project, options: CommitOptions = {}): Promise<CommitResult> {
  project.requireRepository();
  const store = await project.stores.open('write');
  const onto = options.onto === undefined ? undefined : await readOnto(project, store, options);
  const scope = project.pathOf(options.scope ?? `${project.repository.root}/${onto?.record.scope ?? ''}`);
  const known = new Set(onto?.entries.map(({ path }) => path));
  const selection = project.select(options.paths, (path) => known.has(path) || project.isOnDisk(path));
  const now = await capture(project, store, { ...options, scope, selection });
  checkMatches(project, options, now, onto?.entries ?? []);

  const { worktree, position } = now;
  const blind = new Set([...now.unreadable, ...now.leftOut].map(({ path }) => path));
  const valueFiles = new ValueFiles(project, options, [scope]);
  const values = await valueFiles.read([...valueFiles.tracked(worktree, [scope, project.pathOf('.')]), ...now.entries]);
  const parent = onto?.record.id ?? position?.id;
  const saved = await saveSnapshot(store, {
    code: now.code,
    files: now.entries,
    carried: onto?.entries.filter(({ path }) => !selection!.includes(path) || isWithinAny(path, blind)),
    fields: {
      ...commonFields(project, options, scope),
      ...blindSpots(now, position),
      kind: 'commit',
      parents: parent ? [parent] : [],
      partial: onto ? onto.record.partial : (selection?.paths ?? position?.only)?.map(toText),
      valueFiles: recordValueFiles(options, (typed) => toText(project.pathOf(typed))),
      metrics: { ...onto?.record.metrics, ...values.metrics },
      params: { ...onto?.record.params, ...values.params },
    },
  });
  now.remember();
  const original = parent ? undefined : project.originalStore;
  if (original && isOriginalStore(original)) {
    const source = shellQuote(relative(project.folder, original));
    project.context.warn(`The original vio's store is left as it is. To take in its snapshots: vio import ${source}`);
  }
  const only = onto ? presentPaths(now, onto.record, selection!) : position?.only;
  moveTo(project, worktree, scope, { ...stillAbsent(now), id: saved.record.id, only });
  return describeSaved(project, store, now, saved);
}

async function readOnto(project: Project, store: Store, { onto, paths, scope }: CommitOptions) {
  if (!paths?.length) {
    throw new VioError('usage', '--onto needs the paths to replace.', { hint: 'vio commit --onto REF -- PATH...' });
  }
  const record = await (await Refs.open(project, { store, scope })).record(onto!);
  return { record, entries: await readEntries(store, record) };
}

/** A worktree that was at REF already still has what it had of it. Any other has just the named paths. */
function presentPaths({ position, entries }: Capture, onto: SnapshotRecord, selection: Selection): Path[] | undefined {
  const matched = selection.hasGlobs ? entries.filter(({ type }) => type !== 'dir').map(({ path }) => path) : [];
  const before = position?.id === onto.id ? position.only : [];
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
        hint: leftOut
          ? `To keep it, add !${toText(leftOut.path)} to .vioignore.`
          : '`vio status` shows what can be saved.',
      },
    );
  }
}
