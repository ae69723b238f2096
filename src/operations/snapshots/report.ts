import { basename } from 'node:path';
import { cannot, VioError } from '../../base/errors';
import { replaceFile } from '../../base/local-files';
import { ownContent } from '../../history/own-content';
import { Refs } from '../../history/refs';
import { outputFile } from '../../project/output-file';
import type { Project } from '../../project/project';
import { resolveGroupKeys } from '../../query/groups';
import { selectSnapshots } from '../../query/query';
import { buildReport, isReportFile, type ReportRun } from '../../report/report';
import { idShortener, newestFirst } from '../../snapshot/id';
import type { Snapshot } from '../../snapshot/snapshot';
import { type LogOptions, log } from './log';

/** Returns how many runs the page has. */
export async function report(
  project: Project,
  names: string[],
  options: LogOptions & { output: string; title?: string; groupBy?: string[] },
) {
  const path = await outputFile(project, options.output);
  const refs = await Refs.open(project, { scope: options.scope });
  const { store, records } = refs;
  const snapshots =
    names.length > 0 ? selectSnapshots(await named(refs, names), options) : await log(project, options, refs);
  if (snapshots.length === 0) {
    throw new VioError('failed', 'There is no snapshot to report on.', {
      hint: '`vio log` shows what a filter selects.',
    });
  }
  const groupBy = options.groupBy && resolveGroupKeys(await log(project, {}, refs), options.groupBy);
  const shorten = idShortener(records.ids);
  const runs: ReportRun[] = [];
  for (const snapshot of snapshots) {
    const record = await records.get(snapshot.id);
    runs.push({ snapshot, label: shorten(snapshot.id), ...(await ownContent(store, record, isReportFile)) });
  }
  const title = options.title ?? basename(project.hasRepository ? project.repository.root : store.address);
  const page = await buildReport(runs, { title, groupBy, warn: project.context.warn });
  project.context.signal?.throwIfAborted();
  try {
    replaceFile(path, [page]);
  } catch (error) {
    throw cannot(`write ${options.output}`, error);
  }
  return runs.length;
}

async function named(refs: Refs, names: string[]): Promise<Snapshot[]> {
  const ids = new Set<string>();
  for (const name of names) ids.add((await refs.record(name)).id);
  const notes = await refs.records.notes();
  return (await refs.records.read(newestFirst(ids))).map((record) => notes.apply(record));
}
