import { count } from '../../base/text';
import { formatNumber } from '../../values/numbers';
import { isClose, type Tolerance } from '../tolerance';
import type { Pixels } from './png';

export interface PixelChange {
  total: number;
  /** Pixels in which a channel changed by more than the tolerance. */
  changed: number;
  /** The largest change of a channel, on a scale from 0 to `fullScale`. */
  largestChange: number;
  fullScale: number;
  /** The smallest rectangle around the changed pixels, counted from 0 at the top left. Both ends are inside it. */
  region?: { left: number; top: number; right: number; bottom: number };
}

/** The two images must have the same dimensions. */
export function measurePixels(before: Pixels, after: Pixels, tolerance: Tolerance): PixelChange {
  const { width, height } = after;
  const fullScale = Math.max(before.fullScale, after.fullScale);
  const result: PixelChange = { total: width * height, changed: 0, largestChange: 0, fullScale };
  const oldRow = new Uint16Array(width * 4);
  const newRow = new Uint16Array(width * 4);
  for (let y = 0; y < height; y++) {
    before.readRow(y, oldRow, fullScale);
    after.readRow(y, newRow, fullScale);
    for (let x = 0; x < width; x++) {
      let change = 0;
      for (let at = x * 4; at < x * 4 + 4; at++) {
        if (!isClose(oldRow[at]!, newRow[at]!, tolerance))
          change = Math.max(change, Math.abs(newRow[at]! - oldRow[at]!));
      }
      if (change === 0) continue;
      result.changed++;
      result.largestChange = Math.max(result.largestChange, change);
      result.region ??= { left: x, top: y, right: x, bottom: y };
      result.region.left = Math.min(result.region.left, x);
      result.region.right = Math.max(result.region.right, x);
      result.region.bottom = y;
    }
  }
  return result;
}

/** For a change of at least one pixel. */
export function describePixels({ total, changed, largestChange, fullScale, region }: PixelChange): string {
  const { left, top, right, bottom } = region!;
  const share = `${formatNumber((100 * changed) / total, 3)}%`;
  return (
    `  ${changed} of ${count(total, 'pixel')} changed (${share}), largest change ${largestChange} of ${fullScale}, ` +
    `within x ${left}-${right}, y ${top}-${bottom}`
  );
}
