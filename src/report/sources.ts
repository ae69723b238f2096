import type { Content } from '../base/content';
import { addToGroup } from '../base/groups';
import { below, commonFolder, joinPaths, parentOf } from '../base/paths';
import { withoutNumbers } from '../snapshot/pairing';
import { mayHaveCurves } from '../values/curves';
import { MLFLOW_FILE, TENSORBOARD_FILE } from '../values/names';
import { rankOfMetric } from '../values/vocabulary';
import type { Curve } from './page-data';

export const CONSOLE = 'console';

/** A file that may hold curves, and the names under which they line up with those of other runs. */
export interface CurveFile {
  content: Content;
  source: string;
  /** Goes in front of each curve's name, as `validation` does for one of Keras's event files. */
  prefix: string;
}

/** The files of each run that may hold curves. Their paths count from the run's folder. */
export function curveFilesByRun(runs: { files: Content[]; runFolder?: string }[]): CurveFile[][] {
  const byRun = runs.map(({ files, runFolder = '' }) => curveFiles(files, runFolder));
  const bySource = new Map<string, CurveFile[]>();
  for (const file of byRun.flat()) addToGroup(bySource, file.source, file);
  // A file such as `resnet18.csv` gets its numbers back if all runs agree on them.
  const isConstant = (source: string, files: CurveFile[]) =>
    source.includes('#') && files.every(({ content }) => content.path === files[0]!.content.path);
  const constant = new Set(
    [...bySource].filter(([source, files]) => isConstant(source, files)).map(([source]) => source),
  );
  return byRun.map((files) =>
    files.map((file) => (constant.has(file.source) ? { ...file, source: file.content.path } : file)),
  );
}

function curveFiles(files: Content[], runFolder: string): CurveFile[] {
  const candidates = files.map((file) => withMlflowPath(file, runFolder)).filter(({ path }) => mayHaveCurves(path));
  const paths = candidates.map(({ path }) => path);
  const eventFolder = commonFolder(paths.filter((path) => TENSORBOARD_FILE.test(path)).map(parentOf));
  const namesakes = new Map<string, number>();
  for (const name of paths.map(withoutNumbers)) namesakes.set(name, (namesakes.get(name) ?? 0) + 1);

  return candidates.map((content) => {
    const { path } = content;
    if (MLFLOW_FILE.test(path)) return { content, source: 'MLflow', prefix: '' };
    if (TENSORBOARD_FILE.test(path)) {
      const prefix = parentOf(path) === eventFolder ? '' : below(eventFolder, parentOf(path));
      return { content, source: 'TensorBoard', prefix };
    }
    // `log_seed1.csv` lines up with another run's `log_seed2.csv`, but one run's `fold1.csv` and `fold2.csv` stay apart.
    const source = namesakes.get(withoutNumbers(path)) === 1 ? withoutNumbers(path) : path;
    return { content, source, prefix: '' };
  });
}

/** MLflow's files are known by the run's id in their path, which a path from the run folder has lost. */
function withMlflowPath(file: Content, runFolder: string): Content {
  const path = joinPaths(runFolder, file.path);
  return MLFLOW_FILE.test(path) ? { path, size: file.size, read: (start, length) => file.read(start, length) } : file;
}

/**
 * The sources, the most useful first: one with a loss or a score, then the one that the most runs have, then one with
 * held-out results. A file comes before the console, whose numbers are rounded.
 */
export function rankSources(curvesByRun: Curve[][]): string[] {
  const found = new Map<string, { runs: Set<number>; rank: number; names: Set<string> }>();
  for (const [run, curves] of curvesByRun.entries()) {
    for (const { source, yName } of curves) {
      const usage = found.get(source) ?? { runs: new Set(), rank: Number.POSITIVE_INFINITY, names: new Set() };
      usage.runs.add(run);
      usage.names.add(yName);
      usage.rank = Math.min(usage.rank, rankOfMetric(yName));
      found.set(source, usage);
    }
  }
  const usages = [...found].map(([source, usage]) => ({ source, ...usage, hasQuality: usage.rank <= 1 }));
  usages.sort(
    (a, b) =>
      Number(b.hasQuality) - Number(a.hasQuality) ||
      b.runs.size - a.runs.size ||
      a.rank - b.rank ||
      Number(a.source === CONSOLE) - Number(b.source === CONSOLE) ||
      b.names.size - a.names.size,
  );
  return usages.map(({ source }) => source);
}
