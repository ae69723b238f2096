import type { Content } from '../base/content';
import type { Snapshot, Value } from '../snapshot/snapshot';
import { withinBudget } from './budget';
import { paramsOf } from './command-line';
import { withinLimit } from './file-limits';
import { longKeys } from './long-keys';
import { readOwnFiles } from './own-files';
import { ownMetrics, ownParams } from './own-keys';
import { placeIn, type Whereabouts } from './run-folder';
import { inPrecedence, readFiles, type ValueFile } from './value-file';

export type Values = Pick<Snapshot, 'metrics' | 'params' | 'runFolder' | 'ownKeys'>;

/** All that a run's values can come from. */
export interface Sources extends Whereabouts {
  files: ValueFile[];
  /** The job's `--output` folders. Long keys count from these, or else from the scope. */
  outputs?: string[];
  command?: string[];
  console?: Content;
  /** Of a longer console, read only this many bytes at its end. */
  consoleBytes?: number;
}

const MOST_WARNINGS = 5;

/** Reads the values for a record. No file can make it fail. `runFolder` is undefined if the run made no value file. */
export async function readValues(sources: Sources, warn: (message: string) => void): Promise<Values> {
  const printed = sources.console && (await readPrinted(sources.console, sources.consoleBytes));
  const hasPrinted = printed !== undefined && printed.series.size + printed.metrics.size > 0;
  const { runFolder, files } = await readOwnFiles(sources.files, sources, hasPrinted, warn);
  // A file that did not change has had its warning, unless it gives nothing at all.
  const problems = files.flatMap((file) => (file.change === 'none' && !file.reading.isEmpty ? [] : file.problems));
  for (const problem of problems.slice(0, MOST_WARNINGS)) warn(problem);
  if (problems.length > MOST_WARNINGS)
    warn(`${problems.length - MOST_WARNINGS} more problems with files are not shown.`);

  const read = new Map(files.map((file) => [file.path, file]));
  const named = withinLimit(
    sources.files.filter(({ trust, isArgument, isChosen }) => trust === 'named' && (!isArgument || isChosen)),
  );
  const unread = await readFiles(named.filter(({ content }) => !read.has(content.path)));
  const everyNamed = inPrecedence([...named.flatMap(({ content }) => read.get(content.path) ?? []), ...unread]);
  const starts = [...(sources.outputs ?? []), sources.scope];
  const nameOf = (path: string) => starts.map((start) => placeIn(start, path)).find((name) => name !== path) ?? path;

  const settings = ownParams(files, paramsOf(sources.command ?? []), printed);
  const params = withinBudget(settings, longKeys(everyNamed, 'params', nameOf), 'params', warn);
  const results = ownMetrics(files, printed, settings);
  const metrics = withinBudget(results, longKeys(everyNamed, 'metrics', nameOf), 'metrics', warn);
  const keysOf = (entries: [string, Value][]) => entries.map(([key]) => key);
  const hasLongKeys = metrics.long.length + params.long.length > 0;
  return {
    metrics: Object.fromEntries([...metrics.own, ...metrics.long]),
    params: Object.fromEntries([...params.own, ...params.long]),
    runFolder,
    ownKeys: hasLongKeys ? { metrics: keysOf(metrics.own), params: keysOf(params.own) } : undefined,
  };
}

async function readPrinted(content: Content, tailBytes: number | undefined) {
  if (content.size === 0) return undefined;
  const { readConsole } = await import('./readers/console');
  return readConsole({ content, role: 'metrics', trust: 'usual', tailBytes, note: () => {} });
}
