import { formatNumber } from '../../values/numbers';

/** Maps values to positions. uPlot is given linear scales only, since its own break on the extremes of a diverged run. */
export interface Axis {
  name: string;
  log?: boolean;
  /** The names of positions 0, 1, 2 and so on, for values that are not numbers. */
  categories?: string[];
}

export type Range = [min: number, max: number];

/** Not finite for a value that the axis cannot show. */
export function positionOn(axis: Axis, value: number): number {
  return axis.log ? Math.log10(value) : Math.abs(value) < 1e300 ? value : Number.NaN;
}

export function rangeOf(axis: Axis, positions: number[], margin: number): Range {
  if (axis.categories) return [-0.5, axis.categories.length - 0.5];
  if (positions.length === 0) return [0, 1];
  const min = positions.reduce((a, b) => Math.min(a, b));
  const max = positions.reduce((a, b) => Math.max(a, b));
  const room = max - min > Math.abs(max) * 1e-12 ? (max - min) * margin : Math.abs(max) * 0.1 || 1;
  return [min - room, max + room];
}

export function ticksOn(axis: Axis, [min, max]: Range, most: number): number[] {
  if (axis.categories) return multiples(Math.ceil((max - min) / (2 * most)), min, max);
  if (!axis.log) return multiples(roundStep((max - min) / most), min, max);
  if (max - min > 2.5) return multiples(Math.ceil((max - min) / most), min, max);
  const values =
    max - min > 0.8
      ? multiples(1, min - 1, max).flatMap((power) => [1, 2, 5].map((digit) => digit * 10 ** power))
      : multiples(roundStep((10 ** max - 10 ** min) / most), 10 ** min, 10 ** max);
  return values.map(Math.log10).filter((position) => position >= min && position <= max);
}

export function tickLabel(axis: Axis, position: number): string {
  const category = axis.categories?.[position];
  if (category !== undefined) return category.length > 16 ? `${category.slice(0, 15)}…` : category;
  const value = Number((axis.log ? 10 ** position : position).toPrecision(10));
  return Math.abs(value) >= 1e7 ? value.toExponential() : formatNumber(value, 10);
}

/** Whether values are all positive and span orders of magnitude, as learning rates do. */
export function suitsLog(values: number[]): boolean {
  const finite = values.filter(Number.isFinite).sort((a, b) => a - b);
  return finite[0]! > 0 && finite.at(-1)! / finite[0]! >= 50;
}

function roundStep(least: number): number {
  const power = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 5, 10].map((digit) => digit * power).find((step) => step >= least) ?? least;
}

function multiples(step: number, min: number, max: number): number[] {
  const first = Math.ceil(min / step);
  const length = Math.min(100, Math.floor(max / step) - first + 1);
  return Array.from({ length }, (_, at) => (first + at) * step);
}
