import type { Stats } from 'node:fs';
import { codeOf } from './errors';

/** The part of `lstat`'s answer that vio uses. */
export type Status = Pick<Stats, 'mode' | 'size' | 'mtimeMs' | 'ctimeMs' | 'ino' | 'nlink'>;

/** With the size, what tells that a file has not been touched since it was last seen. */
export interface Identity {
  readonly modified: number;
  readonly changed: number;
  readonly inode: number;
}

export function identityOf(stats: Stats): Identity {
  return { modified: stats.mtimeMs, changed: stats.ctimeMs, inode: stats.ino };
}

export function isUntouched(seen: Identity & { size: number }, stats: Stats): boolean {
  return (
    seen.size === stats.size &&
    seen.modified === stats.mtimeMs &&
    seen.changed === stats.ctimeMs &&
    seen.inode === stats.ino
  );
}

/**
 * Milliseconds as `utimes` takes them. Half a microsecond is added because the seconds are a float that gets cut, not
 * rounded. Node takes a negative number for "now", but not a negative string.
 */
export function diskTime(milliseconds: number): number | string {
  const seconds = (milliseconds + 0.0005) / 1000;
  return seconds < 0 ? String(seconds) : seconds;
}

/** Sets a mode or a time, unless the disk keeps none or the file is someone else's. The content matters more. */
export function wherePermitted(change: () => void): void {
  try {
    change();
  } catch (error) {
    if (!isUnsupported(error)) throw error;
  }
}

/** How disks say that they do not have a feature. */
export function isUnsupported(error: unknown): boolean {
  return ['EPERM', 'ENOTSUP', 'ENOSYS'].includes(codeOf(error) ?? '');
}
