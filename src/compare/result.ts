import { formatBytes } from '../base/text';

export interface ContentDiff {
  format: 'text' | 'json' | 'yaml' | 'csv' | 'parquet' | 'notebook' | 'tensors' | 'image' | 'binary';
  /** True only if all of both files was compared, and they differ in nothing but formatting and tolerated noise. */
  same: boolean;
  /** What to print below the file's name. The terminal colours the lines that start with `+`, `-` or `@`. */
  lines: string[];
  /** The same findings as data, for `--json`. */
  details?: unknown;
}

/** How many changed keys, columns or tensors are listed. The rest are counted. */
export const MAX_LISTED = 200;

/** Thrown when a file cannot be compared as the format that its name promises. The message is the cause. */
export class Malformed extends Error {}

/** Such as `2.0 KiB -> 3.1 KiB`. Sizes are given in bytes where rounding would hide the change. */
export function sizeChange(before: number | undefined, after: number | undefined): string {
  if (before === undefined || after === undefined) return formatBytes(before ?? after ?? 0);
  if (before === after) return `${formatBytes(before)} in both`;
  const [a, b] = [formatBytes(before), formatBytes(after)];
  return a === b ? `${before} B -> ${after} B` : `${a} -> ${b}`;
}

/** The line that ends a list which was cut short, or no line if all were listed. */
export function andMore(total: number, listed: number, noun: string): string[] {
  return total > listed ? [`  and ${total - listed} more ${noun}`] : [];
}

/** Describes the first `limit` items, and counts the rest. */
export function listSome<T>(
  items: T[],
  noun: string,
  describe: (item: T) => string | string[],
  limit = MAX_LISTED,
): string[] {
  return [...items.slice(0, limit).flatMap((item) => describe(item)), ...andMore(items.length, limit, noun)];
}
