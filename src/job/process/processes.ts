import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';

export interface LiveProcess {
  pid: number;
  parent: number;
  name: string;
  group: number;
  /** Where the system does not tell the session, this is the group again. */
  session: number;
  /** True of what a shell script started with `&`. Known only on Linux. */
  ignoresInterrupt: boolean;
}

/** Set in a job's environment. It identifies the job's processes after their parent has ended. */
export const JOB_VARIABLE = 'VIO_JOB';

const SIGINT_BIT = 2;

/**
 * The live processes of a job: `root`, those that have `mark` in their JOB_VARIABLE, and all their descendants.
 * Without a mark, a process is not found once its parent has ended.
 */
export function jobProcesses(root: number | number[], mark?: string): LiveProcess[] {
  const roots = [root].flat();
  const all = existsSync('/proc/self/stat') ? listFromProc(mark) : listFromPs(mark);
  const job = new Set(all.filter(({ pid, isMarked }) => roots.includes(pid) || isMarked));
  // A set's iteration also visits what is added meanwhile.
  for (const member of job) {
    for (const other of all) if (other.parent === member.pid) job.add(other);
  }
  return [...job];
}

/** What the system says of vio's own process. */
export function ownProcess(): LiveProcess | undefined {
  return readStat('self') ?? listFromPs().find(({ pid }) => pid === process.pid);
}

type ListedProcess = LiveProcess & { isMarked: boolean };

function listFromProc(mark: string | undefined): ListedProcess[] {
  const ownStart = readStat('self')?.start ?? 0;
  const pids = readdirSync('/proc').filter((name) => /^\d+$/.test(name));
  return pids.flatMap((pid) => {
    const found = readStat(pid);
    if (!found || found.start < ownStart) return [];
    return { ...found, isMarked: mark !== undefined && readProcFile(pid, 'environ').includes(mark) };
  });
}

/** Undefined if the process has ended, even if its parent has not yet collected it. */
function readStat(pid: string): (LiveProcess & { start: number }) | undefined {
  const match = /^(\d+) \((.*)\) ([^Z] .*)/s.exec(readProcFile(pid, 'stat'));
  if (!match) return undefined;
  // proc(5) numbers the fields from 1, and the third is the first after the name.
  const fields = match[3]!.split(' ');
  const field = (number: number) => Number(fields[number - 3]);
  return {
    pid: Number(match[1]),
    name: match[2]!,
    parent: field(4),
    group: field(5),
    session: field(6),
    start: field(22),
    ignoresInterrupt: (field(33) & SIGINT_BIT) !== 0,
  };
}

function readProcFile(pid: string, name: string): string {
  try {
    return readFileSync(`/proc/${pid}/${name}`, 'utf8');
  } catch {
    // The process has just ended, or is another user's.
    return '';
  }
}

/** For systems without /proc. */
export function listFromPs(mark?: string): ListedProcess[] {
  const withEnvironment = process.platform === 'darwin' ? '-E' : 'e';
  const columns = ['pid', 'ppid', 'pgid', 'state', 'command'].flatMap((name) => ['-o', `${name}=`]);
  const args = ['-A', '-ww', ...columns, ...(mark ? [withEnvironment] : [])];
  const { stdout } = spawnSync('/bin/ps', args, { encoding: 'utf8', maxBuffer: Number.POSITIVE_INFINITY });
  return (stdout ?? '').split('\n').flatMap((line) => {
    const [pid, parent, group, state, program = ''] = line.trim().split(/\s+/, 5);
    if (!state || state.startsWith('Z')) return [];
    return {
      pid: Number(pid),
      parent: Number(parent),
      name: program.slice(program.lastIndexOf('/') + 1),
      group: Number(group),
      session: Number(group),
      ignoresInterrupt: false,
      isMarked: mark !== undefined && line.includes(mark),
    };
  });
}
