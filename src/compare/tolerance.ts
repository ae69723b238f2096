import type { Value } from '../snapshot/snapshot';
import { formatNumber, numberOf } from '../values/numbers';

export interface Tolerance {
  rtol: number;
  atol: number;
}

export const EXACT: Tolerance = { rtol: 0, atol: 0 };

const INTEGER = /^-?\d{1,300}$/;

/** Within `atol + rtol * |before|`. NaN is close to NaN, and an infinity only to itself. */
export function isClose(before: number, after: number, { rtol, atol }: Tolerance): boolean {
  if (before === after || (Number.isNaN(before) && Number.isNaN(after))) return true;
  const change = Math.abs(after - before);
  return Number.isFinite(change) && change <= atol + rtol * Math.abs(before);
}

/** Subtracts before converting, because two large integers can round to the same double. */
export function integersAreClose(before: bigint, after: bigint, { rtol, atol }: Tolerance): boolean {
  return Math.abs(Number(after - before)) <= atol + rtol * Math.abs(Number(before));
}

/** `after - before`, for numbers and for text that spells them. Undefined where that is not a finite number. */
export function deltaOf(before: Value | undefined, after: Value | undefined): number | undefined {
  if (INTEGER.test(`${before}`) && INTEGER.test(`${after}`)) {
    return Number(BigInt(`${after}`) - BigInt(`${before}`));
  }
  const delta = (numberOf(after) ?? Number.NaN) - (numberOf(before) ?? Number.NaN);
  return Number.isFinite(delta) ? delta : undefined;
}

/** With a tolerance, text that spells a number is compared as that number. Without one, `007` and `7` differ. */
export function valuesAreClose(before: Value | undefined, after: Value | undefined, tolerance: Tolerance): boolean {
  if (before === after) return true;
  const delta = isExact(tolerance) ? undefined : deltaOf(before, after);
  return delta !== undefined && Math.abs(delta) <= tolerance.atol + tolerance.rtol * Math.abs(numberOf(before)!);
}

export function isExact({ rtol, atol }: Tolerance): boolean {
  return rtol === 0 && atol === 0;
}

export function formatDelta(delta: number): string {
  return `${delta > 0 ? '+' : ''}${formatNumber(delta)}`;
}
