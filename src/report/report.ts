import { mapConcurrently } from '../base/concurrency';
import type { Content } from '../base/content';
import { isKind } from '../base/errors';
import { formatBytes } from '../base/text';
import { differingColumns } from '../query/columns';
import { fieldOf, ownValueKeys } from '../query/fields';
import { withoutNumbers } from '../snapshot/pairing';
import type { Snapshot } from '../snapshot/snapshot';
import { MAX_CURVE_BYTES, mayHaveCurves, readCurves } from '../values/curves';
import { causeOf, formatOf } from '../values/formats';
import { embedFigures, isFigure } from './figures';
import { renderHtml } from './html';
import type { Curve, PageData } from './page-data';
import { thin } from './thin';

export interface ReportRun {
  snapshot: Snapshot;
  /** The short id. */
  label: string;
  /** With paths from the run folder, so that they line up across runs. */
  files: Content[];
  /** What its command printed. */
  console?: Content;
}

const MAX_COLUMNS = 200;
const MAX_FILES_READ = 64;
const MAX_SERIES_A_RUN = 32;
const MAX_CURVES_A_FILE = 24;
const MAX_POINTS_A_CURVE = 600;
const MAX_POINTS = 1_000_000;
const MAX_NOTES = 10;

/** Whether a report can show the file: a series or a figure. */
export function isReportFile(path: string): boolean {
  return mayHaveCurves(path) || isFigure(path);
}

/** One HTML page that needs nothing else. A file that cannot be read or does not fit is left out with a warning. */
export async function buildReport(
  runs: ReportRun[],
  options: { title: string; warn: (message: string) => void },
): Promise<string> {
  const problems = new Set<string>();
  const omissions = new Set<string>();
  const leaveOut = (path: string) => (error: unknown) => {
    if (isKind(error, 'interrupted')) throw error;
    problems.add(`Left out ${path}: ${causeOf(error)}.`);
    return undefined;
  };
  const curvesByRun = await mapConcurrently(runs, 4, async (run) => {
    const files = nearestFirst(run.files.filter(({ path }) => mayHaveCurves(path)));
    const curves: Curve[] = [];
    let filesWithCurves = 0;
    for (const content of [...files.slice(0, MAX_FILES_READ), ...(run.console ? [run.console] : [])]) {
      const { path } = content;
      const note = (problem: string) => problems.add(`${path}: ${problem}.`);
      const found = (await readCurves(content, note, content === run.console).catch(leaveOut(path))) ?? [];
      if (found.length === 0) continue;
      if (++filesWithCurves > MAX_SERIES_A_RUN && content !== run.console) {
        omissions.add(`Left out the series past the first ${MAX_SERIES_A_RUN} of a run.`);
        continue;
      }
      if (content.size > MAX_CURVE_BYTES) {
        omissions.add(`Series over ${formatBytes(MAX_CURVE_BYTES)} were sampled, so their curves may miss spikes.`);
      }
      if (found.length > MAX_CURVES_A_FILE)
        note(`only the first ${MAX_CURVES_A_FILE} of ${found.length} columns are plotted`);
      curves.push(...found.slice(0, MAX_CURVES_A_FILE).map((curve) => ({ path: curveSource(path), ...curve })));
    }
    const share = Math.floor(MAX_POINTS / runs.length / curves.length);
    return curves.map((curve) => thin(curve, Math.max(10, Math.min(MAX_POINTS_A_CURVE, share))));
  });
  const { images, figuresByRun } = await embedFigures(
    runs.map(({ files }) => nearestFirst(files.filter(({ path }) => isFigure(path)))),
    (content) => content.read(0, content.size).catch(leaveOut(content.path)),
    (message) => omissions.add(message),
  );

  const { columns, shared } = splitKeys(runs.map(({ snapshot }) => snapshot));
  if (columns.length > MAX_COLUMNS) omissions.add(`Left out the columns past the first ${MAX_COLUMNS}.`);
  columns.splice(MAX_COLUMNS);
  const notes = [...omissions, ...[...problems].slice(0, MAX_NOTES)];
  if (problems.size > MAX_NOTES) notes.push(`${problems.size - MAX_NOTES} more problems with files are not shown.`);
  for (const note of notes) options.warn(note);
  const pageRuns = runs.map(({ snapshot, label }, at) => ({
    id: snapshot.id,
    label,
    time: snapshot.time,
    message: snapshot.message,
    tags: snapshot.tags,
    exitCode: snapshot.run?.exitCode,
    values: columns.map((key) => fieldOf(snapshot, key) ?? null),
    curves: curvesByRun[at]!,
    figures: figuresByRun[at]!,
  }));
  return renderHtml({ title: options.title, columns, shared, runs: pageRuns, images, notes });
}

/** The name under which the curves of different runs are drawn together. It leaves out what is new for each run. */
function curveSource(path: string): string {
  if (/^metrics\//.test(path) && !formatOf(path)) return 'metrics/';
  return /\d{4}/.test(path) ? withoutNumbers(path) : path;
}

function nearestFirst(files: Content[]): Content[] {
  return files.sort((a, b) => a.path.split('/').length - b.path.split('/').length || (a.path < b.path ? -1 : 1));
}

function splitKeys(snapshots: Snapshot[]): Pick<PageData, 'columns' | 'shared'> {
  const columns = differingColumns(snapshots);
  if (snapshots.some(({ run }) => run)) columns.push('run.seconds');
  const differing = new Set(columns);
  const shared = ownValueKeys(snapshots)
    .filter(
      (key) => !differing.has(key) && snapshots.every((other) => fieldOf(other, key) === fieldOf(snapshots[0]!, key)),
    )
    .map((key): PageData['shared'][number] => [key, fieldOf(snapshots[0]!, key) ?? null]);
  return { columns, shared };
}
