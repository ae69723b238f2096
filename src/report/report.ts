import { mapConcurrently } from '../base/concurrency';
import type { Content } from '../base/content';
import { differingColumns, differingSettings } from '../query/columns';
import { fieldOf, ownValueKeys, withOwnValues } from '../query/fields';
import { whyNotCounted } from '../query/groups';
import { type Column, columnAt, distinctColumns } from '../query/resolve';
import type { Snapshot } from '../snapshot/snapshot';
import { mayHaveCurves } from '../values/curves';
import { curvesOfRun } from './curves';
import { embedFigures, isFigure } from './figures';
import { renderHtml } from './html';
import { Notes } from './notes';
import type { PageData, PageRun } from './page-data';
import { curveFilesByRun, rankSources } from './sources';

export interface ReportRun {
  snapshot: Snapshot;
  /** The short id. */
  label: string;
  /** With paths from the run folder, so that they line up across runs. */
  files: Content[];
  /** What its command printed. */
  console?: Content;
}

export interface ReportOptions {
  title: string;
  /** The page opens with its runs grouped by these. */
  groupBy?: Column[];
  warn(message: string): void;
}

const MAX_COLUMNS = 200;
const MAX_POINTS = 1_000_000;

/** Whether a report can show the file: a series or a figure. */
export function isReportFile(path: string): boolean {
  return mayHaveCurves(path) || isFigure(path);
}

/** One HTML page that needs nothing else. A file that cannot be read or does not fit is left out with a warning. */
export async function buildReport(runs: ReportRun[], { title, groupBy = [], warn }: ReportOptions): Promise<string> {
  const notes = new Notes();
  const sources = curveFilesByRun(
    runs.map(({ files, snapshot }) => ({ files: nearestFirst(files), runFolder: snapshot.runFolder })),
  );
  const curvesByRun = await mapConcurrently([...runs.entries()], 4, ([at, run]) =>
    curvesOfRun(sources[at]!, run.console, MAX_POINTS / runs.length, notes),
  );
  const { images, figuresByRun } = await embedFigures(
    runs.map(({ files }) => nearestFirst(files.filter(({ path }) => isFigure(path)))),
    (content) => content.read(0, content.size).catch((error) => notes.leaveOut(content.path, error)),
    (message) => notes.limit(message),
  );

  const snapshots = runs.map(({ snapshot }) => withOwnValues(snapshot));
  const columns = columnsOf(snapshots, groupBy, notes);
  const keys = columns.map(({ key }) => key);
  const groupKeys = groupBy.map(({ key }) => key);
  const settings = [...new Set([...groupKeys, ...differingSettings(snapshots)])].filter((key) => keys.includes(key));
  const pageRuns = snapshots.map(
    (snapshot, at): PageRun => ({
      id: snapshot.id,
      label: runs[at]!.label,
      time: snapshot.time,
      message: snapshot.message || (snapshot.run?.command.join(' ') ?? ''),
      tags: snapshot.tags,
      exitCode: snapshot.run?.exitCode,
      uncounted: whyNotCounted(snapshot),
      values: columns.map(({ read }) => read(snapshot) ?? null),
      curves: curvesByRun[at]!,
      figures: figuresByRun[at]!,
    }),
  );
  for (const note of notes.all()) warn(note);
  return renderHtml({
    title,
    columns: keys,
    settings,
    groupBy: groupKeys,
    shared: sharedValues(snapshots, keys),
    runs: pageRuns,
    sources: rankSources(curvesByRun),
    images,
    notes: notes.all(),
  });
}

function nearestFirst(files: Content[]): Content[] {
  return files.toSorted((a, b) => a.path.split('/').length - b.path.split('/').length || (a.path < b.path ? -1 : 1));
}

function columnsOf(snapshots: Snapshot[], groupBy: Column[], notes: Notes): Column[] {
  const keys = [...differingColumns(snapshots), ...(snapshots.some(({ run }) => run) ? ['run.seconds'] : [])];
  const columns = distinctColumns([...groupBy, ...keys.map((key) => columnAt(key))]);
  if (columns.length > MAX_COLUMNS) notes.limit(`Left out the columns past the first ${MAX_COLUMNS}.`);
  return columns.slice(0, MAX_COLUMNS);
}

function sharedValues(snapshots: Snapshot[], columns: string[]): PageData['shared'] {
  const isShared = (key: string) => snapshots.every((other) => fieldOf(other, key) === fieldOf(snapshots[0]!, key));
  return ownValueKeys(snapshots)
    .filter((key) => !columns.includes(key) && isShared(key))
    .map((key) => [key, fieldOf(snapshots[0]!, key) ?? null]);
}
