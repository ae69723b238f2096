import { existsSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { diskClock, namesIn, readJsonCache, writeJsonCache } from '../../base/local-files';
import type { Path } from '../../base/paths';
import { hasEnded, isOfThisMachine } from '../../base/process-mark';

/** What a job tells the others in its worktree about itself. */
export interface Claim {
  /** The mark of its vio process. */
  job: string;
  /** The same for all jobs of one sweep. */
  script: string;
  /** The folder that it started in. */
  folder: Path;
  /** Its `--output` paths. */
  outputs: Path[];
  /** Its arguments and, once it has ended, the words of its console that may be paths. */
  words: string[];
  /** The file that its console goes to while it runs. */
  console: string;
  /** The files that its processes had open for writing. */
  written: Path[];
  /** When its command started and ended, by the disk's clock, which on NFS is not this machine's. */
  began?: number;
  ended?: number;
  /** It publishes its claim again within this many milliseconds, as long as it lives. */
  renewal: number;
}

/** A job on another machine that has been silent for this long writes no more files. */
const SILENCE_MILLISECONDS = 10 * 60_000;

/** The claims of a worktree's jobs, one file each in git's folder. */
export class Claims {
  private readonly folder: string;

  constructor(gitFolder: string) {
    this.folder = join(gitFolder, 'vio', 'claims');
  }

  /** Returns the time by the disk's clock. */
  publish(claim: Claim): number {
    writeJsonCache(join(this.folder, claim.job), claim);
    return this.timeOf(claim.job) ?? Date.now();
  }

  /** A job that was killed counts as ended when it would next have renewed its claim. */
  read(job: string, now: number): Claim | undefined {
    const claim = readJsonCache<Claim>(join(this.folder, job));
    if (!claim || claim.ended !== undefined) return claim;
    const renewed = this.timeOf(job) ?? now;
    const isGone = isOfThisMachine(job) ? hasEnded(job) : now - renewed > SILENCE_MILLISECONDS;
    return isGone ? { ...claim, ended: Math.min(now, renewed + 1.5 * claim.renewal) } : claim;
  }

  others(own: Claim): Claim[] {
    const names = namesIn(this.folder).filter((name) => name !== own.job && !name.endsWith('.tmp'));
    const now = names.length > 0 ? this.now() : 0;
    return names.flatMap((name) => this.read(name, now) ?? []);
  }

  now(): number {
    return diskClock(this.folder);
  }

  /** Forgets the jobs that overlap no running one, unless their outputs still tell later jobs what to leave out. */
  tidy(own: Claim, isOnDisk: (path: Path) => boolean): void {
    const others = this.others(own);
    const starts = others.filter(({ ended }) => ended === undefined).map(({ began }) => began ?? Infinity);
    const earliest = Math.min(own.began ?? own.ended!, ...starts);
    const isSuperseded = (output: Path) => own.outputs.includes(output) || !isOnDisk(output);
    for (const { job, ended, outputs, console } of others) {
      // A job whose journal is still there has yet to be saved.
      if (existsSync(dirname(console))) continue;
      // A job that has just ended may still be looking at the claims of those that it overlapped.
      if (ended === undefined || ended > earliest - SILENCE_MILLISECONDS || !outputs.every(isSuperseded)) continue;
      rmSync(join(this.folder, job), { force: true });
    }
  }

  /** When a job last published its claim. */
  timeOf(job: string): number | undefined {
    return statSync(join(this.folder, job), { throwIfNoEntry: false })?.mtimeMs;
  }
}
