import { below, isWithin, type Path } from '../../base/paths';
import { jobProcesses } from '../process/processes';
import { filesBeingWritten, HAS_PROC } from './open-files';

/** Open files are sampled often at first, since short jobs are soon over, and less often as a job goes on. */
export const SHORTEST_PAUSE_MILLISECONDS = HAS_PROC ? 100 : 1000;
const LONGEST_PAUSE_MILLISECONDS = 15_000;
const PAUSE_AS_SHARE_OF_AGE = 0.05;
const MOST_WRITTEN = 2000;

/**
 * Looks again and again at which files below `root` a job's processes have open for writing. After each look, `report`
 * gets all that were seen so far, and the milliseconds until the next look. Returns a function that stops it.
 */
export function sampleWrittenFiles(
  job: { pid: number; mark: string },
  root: Path,
  report: (written: Path[], pause: number) => void,
): () => void {
  const began = performance.now();
  let written: Path[] = [];
  let isStopped = false;
  const sample = async () => {
    const open = await filesBeingWritten(jobProcesses(job.pid, job.mark).map(({ pid }) => pid));
    if (isStopped) return;
    const inside = open.filter((path) => isWithin(path, root)).map((path) => below(root, path));
    written = [...new Set([...written, ...inside])].slice(-MOST_WRITTEN);
    const age = performance.now() - began;
    const pause = Math.min(LONGEST_PAUSE_MILLISECONDS, SHORTEST_PAUSE_MILLISECONDS + age * PAUSE_AS_SHARE_OF_AGE);
    report(written, pause);
    timer = setTimeout(sample, pause).unref();
  };
  let timer = setTimeout(sample, SHORTEST_PAUSE_MILLISECONDS / 2).unref();
  return () => {
    isStopped = true;
    clearTimeout(timer);
  };
}
