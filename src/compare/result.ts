import { formatBytes } from '../base/text';

export interface ContentDiff {
  format: 'text' | 'json' | 'yaml' | 'csv' | 'tensors' | 'image' | 'binary';
  /** Everything was compared, and every difference is within the tolerance or is the formatting of structured data. */
  same: boolean;
  /** Without a file header or colour. Only lines to be coloured start with `+`, `-` or `@`. */
  lines: string[];
  /** Fit for JSON. */
  details?: unknown;
}

/** How many changed keys, columns or tensors are listed. The rest are counted. */
export const MAX_LISTED = 200;

/** Thrown when a file cannot be compared as the format that its name promises. The message is the cause. */
export class Malformed extends Error {}

/** `2.0 KiB -> 3.1 KiB`, in bytes where rounding would hide the change. */
export function sizeChange(before: number | undefined, after: number | undefined): string {
  if (before === undefined || after === undefined) return formatBytes(before ?? after ?? 0);
  if (before === after) return `${formatBytes(before)} in both`;
  const [a, b] = [formatBytes(before), formatBytes(after)];
  return a === b ? `${before} B -> ${after} B` : `${a} -> ${b}`;
}

export function andMore(total: number, listed: number, noun: string): string[] {
  return total > listed ? [`  and ${total - listed} more ${noun}`] : [];
}
