import type { Content } from '../base/content';
import { isKind } from '../base/errors';
import { mayHaveCurves, readCurves } from '../values/curves';
import type { OwnContent } from './own-content';

/** The course of one metric. Of a long series, the lowest and the highest point of each stretch. */
export interface Curve {
  name: string;
  /** The file that it is from, counted from the run folder, or `console`. */
  source: string;
  /** What `x` counts, such as `epoch`. */
  xName: string;
  x: number[];
  y: number[];
}

const MOST_FILES = 20;

/** The series of a run's files, and those of its console that no file has. A file that cannot be read is a warning. */
export async function curvesOf({ files, console }: OwnContent, warn: (message: string) => void): Promise<Curve[]> {
  const read = async (content: Content): Promise<Curve[]> => {
    const found = await readCurves(content, () => {}, content === console).catch(withoutPlots(content.path, warn));
    return found.map(({ yName, xName, x, y }) => ({ name: yName, source: content.path, xName, x, y }));
  };
  const depthOf = ({ path }: Content) => path.split('/').length;
  const nearestFirst = files.filter(({ path }) => mayHaveCurves(path)).sort((a, b) => depthOf(a) - depthOf(b));
  if (nearestFirst.length > MOST_FILES) warn(`Only the first ${MOST_FILES} files of series are plotted.`);

  const curves: Curve[] = [];
  for (const content of nearestFirst.slice(0, MOST_FILES)) curves.push(...(await read(content)));
  const names = new Set(curves.map(({ name }) => name));
  const printed = console ? await read(console) : [];
  return [...curves, ...printed.filter(({ name }) => !names.has(name))];
}

/** Returns a handler that turns a failure into a warning and no curves. */
export function withoutPlots(subject: string, warn: (message: string) => void): (error: Error) => never[] {
  return (error) => {
    if (isKind(error, 'interrupted') || error.name === 'AbortError') throw error;
    warn(`No plots for ${subject}: ${error.message}`);
    return [];
  };
}
