import type { Content } from '../base/content';
import { joinPaths } from '../base/paths';
import { formatBytes } from '../base/text';
import { MAX_CURVE_BYTES, readCurves } from '../values/curves';
import type { Notes } from './notes';
import type { Curve } from './page-data';
import { CONSOLE, type CurveFile } from './sources';
import { thin } from './thin';

const MAX_FILES_READ = 64;
const MAX_FILES_WITH_CURVES = 32;
const MAX_CURVES_A_FILE = 24;
const MAX_POINTS_A_CURVE = 600;
const LEAST_POINTS_A_CURVE = 10;

/** The curves of one run's files and console, thinned to about `points` in all. */
export async function curvesOfRun(
  files: CurveFile[],
  printed: Content | undefined,
  points: number,
  notes: Notes,
): Promise<Curve[]> {
  const byFile: Curve[][] = [];
  for (const file of files.slice(0, MAX_FILES_READ)) {
    const curves = await curvesOfFile(file, notes);
    if (curves.length > 0) byFile.push(curves);
  }
  if (files.length > MAX_FILES_READ)
    notes.limit(`Looked for curves only in the first ${MAX_FILES_READ} files of a run.`);
  if (byFile.length > MAX_FILES_WITH_CURVES) {
    notes.limit(`Left out the series past the first ${MAX_FILES_WITH_CURVES} of a run.`);
  }
  const fromConsole = printed ? await curvesOfFile({ content: printed, source: CONSOLE, prefix: '' }, notes) : [];
  const curves = [...byFile.slice(0, MAX_FILES_WITH_CURVES).flat(), ...fromConsole];
  const share = Math.min(MAX_POINTS_A_CURVE, Math.floor(points / curves.length));
  return curves.map((curve) => thin(curve, Math.max(LEAST_POINTS_A_CURVE, share)));
}

async function curvesOfFile({ content, source, prefix }: CurveFile, notes: Notes): Promise<Curve[]> {
  const { path, size } = content;
  const note = (problem: string) => notes.problem(`${path}: ${problem}.`);
  const found =
    (await readCurves(content, note, source === CONSOLE).catch((error) => notes.leaveOut(path, error))) ?? [];
  if (found.length > 0 && size > MAX_CURVE_BYTES) {
    notes.limit(`Series over ${formatBytes(MAX_CURVE_BYTES)} were sampled, so their curves may miss spikes.`);
  }
  if (found.length > MAX_CURVES_A_FILE)
    note(`only the first ${MAX_CURVES_A_FILE} of ${found.length} columns are plotted`);
  return found
    .slice(0, MAX_CURVES_A_FILE)
    .map((curve) => ({ ...curve, source, yName: joinPaths(prefix, curve.yName) }));
}
