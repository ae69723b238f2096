import { execFile } from 'node:child_process';
import { existsSync, lstatSync, readlinkSync } from 'node:fs';
import { namesIn } from '../../base/local-files';
import { fromText, type Path } from '../../base/paths';

export const HAS_PROC = existsSync('/proc/self/fd');

/** The absolute paths of the files that these processes have open for writing. */
export async function filesBeingWritten(pids: number[]): Promise<Path[]> {
  if (pids.length === 0) return [];
  return HAS_PROC ? pids.flatMap(fromProc) : fromLsof(pids);
}

function fromProc(pid: number): Path[] {
  return namesIn(`/proc/${pid}/fd`).flatMap((descriptor) => {
    const link = `/proc/${pid}/fd/${descriptor}`;
    try {
      // The link's own permissions show how the file was opened.
      return lstatSync(link).mode & 0o200 ? readlinkSync(link, 'latin1') : [];
    } catch {
      // The file has just been closed.
      return [];
    }
  });
}

/** For systems without /proc. Without `lsof`, nothing is known. */
export function fromLsof(pids: number[]): Promise<Path[]> {
  return new Promise((resolve) => {
    // Each file has a line `aMODE` and then a line `nPATH`. The mode is r, w, or u for both.
    execFile('lsof', ['-n', '-P', '-w', '-F', 'an', '-p', pids.join(',')], { timeout: 10_000 }, (_, listing) =>
      resolve([...listing.matchAll(/^a[wu]\nn(.*)$/gm)].map(([, path]) => fromText(path!))),
    );
  });
}
