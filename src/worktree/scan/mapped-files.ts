import { readFileSync } from 'node:fs';
import { namesIn } from '../../base/local-files';

/** A line of /proc/PID/maps for a shared, writable mapping: addresses, permissions, offset, device and inode. */
const WRITABLE_MAPPING = /^\S+ .w.s \S+ \S+ (\d+)/gm;

/**
 * The inodes of the files that a process can write through `mmap`, as `numpy.memmap` does. Linux updates a file's times
 * only at the first write to a page since that page was flushed, so the times of such a file prove nothing. Empty on other
 * systems. Processes whose maps this user may not read are missed.
 */
export function mappedInodes(): Set<number> {
  const inodes = new Set<number>();
  for (const pid of namesIn('/proc').filter((name) => /^\d+$/.test(name))) {
    try {
      const maps = readFileSync(`/proc/${pid}/maps`, 'latin1');
      if (!maps.includes('w-s ') && !maps.includes('wxs ')) continue;
      for (const [, inode] of maps.matchAll(WRITABLE_MAPPING)) inodes.add(Number(inode));
    } catch {
      // It has ended, or is another user's.
    }
  }
  return inodes;
}
