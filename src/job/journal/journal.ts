import fs from 'node:fs';
import { join } from 'node:path';
import { cannot } from '../../base/errors';
import { diskClock, namesIn, readJsonCache, writeJsonCache } from '../../base/local-files';
import { fromText } from '../../base/paths';
import { hasEnded, isOfThisMachine, processMark } from '../../base/process-mark';
import { discard } from '../../base/temporary';
import type { RunPlan, RunProgress } from './state';

/** A job on another machine cannot be asked whether it lives. After this long without a sign of it, it counts as cut off. */
export const SILENCE_MILLISECONDS = 30 * 60_000;

const OWNER = 'owner-';
const NOBODY = `${OWNER}nobody`;

/**
 * What is known of one run, in a folder inside git's: its plan, its progress, its settings and its console. The journal
 * is written before the command starts, and is removed once the snapshot is in the store. One process at a time owns
 * it, which an empty file named after that process shows.
 */
export class Journal {
  private owner: string | undefined;

  private constructor(
    readonly folder: string,
    /** The mark of the process that started the run. */
    readonly job: string,
  ) {}

  static create(gitFolder: string): Journal {
    const job = processMark();
    const journal = new Journal(join(gitFolder, 'vio', 'runs', job), job);
    journal.owner = OWNER + job;
    try {
      fs.mkdirSync(journal.folder, { recursive: true });
      fs.writeFileSync(join(journal.folder, journal.owner), '');
    } catch (error) {
      throw cannot(`start the run's journal in ${journal.folder}`, error);
    }
    return journal;
  }

  static all(gitFolder: string): Journal[] {
    const parent = join(gitFolder, 'vio', 'runs');
    return namesIn(parent).map((job) => new Journal(join(parent, job), job));
  }

  get console(): string {
    return join(this.folder, 'console.log');
  }

  /** Undefined until the inputs have been saved. */
  get plan(): RunPlan | undefined {
    return this.read('plan');
  }

  get progress(): RunProgress {
    return this.read('progress') ?? {};
  }

  note(progress: RunProgress): void {
    this.write('progress', { ...this.progress, ...progress });
  }

  /** A full disk must not stop the run, so this never fails. */
  write(name: string, value: unknown): void {
    writeJsonCache(join(this.folder, name), value);
  }

  read<T>(name: string): T | undefined {
    return readJsonCache<T>(join(this.folder, name));
  }

  /** Shows that the owner is alive. */
  beat(): void {
    try {
      fs.writeFileSync(join(this.folder, this.owner!), '.');
    } catch {
      // The next beat may succeed.
    }
  }

  /** Whether no process looks after it. */
  isAbandoned(): boolean {
    const isGone = (owner: string) => {
      if (owner === NOBODY) return true;
      if (isOfThisMachine(owner)) return hasEnded(owner) && !this.isCommandAlive();
      const now = diskClock(join(this.folder, '../..'));
      return now - (this.timeOf(owner) ?? now) > SILENCE_MILLISECONDS;
    };
    const owners = this.owners();
    return owners.length > 0 && owners.every(isGone);
  }

  /** When its owner last showed a sign of life, by the disk's clock. */
  lastSign(): number | undefined {
    return this.owners().map((owner) => this.timeOf(owner))[0];
  }

  /** Of several processes that try at once, one succeeds. */
  takeOver(): boolean {
    const [previous] = this.owners();
    const owner = OWNER + processMark();
    try {
      fs.renameSync(join(this.folder, previous!), join(this.folder, owner));
    } catch {
      return false;
    }
    this.owner = owner;
    this.beat();
    return true;
  }

  /** Leaves the rest to the next command that saves. */
  release(): void {
    try {
      fs.renameSync(join(this.folder, this.owner!), join(this.folder, NOBODY));
    } catch {
      // The journal is gone, or another process took it over.
    }
  }

  remove(): void {
    fs.rmSync(join(this.folder, 'plan'), { force: true });
    discard(fromText(this.folder));
  }

  private owners(): string[] {
    return namesIn(this.folder).filter((name) => name.startsWith(OWNER));
  }

  private timeOf(name: string): number | undefined {
    return fs.statSync(join(this.folder, name), { throwIfNoEntry: false })?.mtimeMs;
  }

  /** The command outlives vio if only vio was killed. */
  private isCommandAlive(): boolean {
    const { pid, outcome } = this.progress;
    return (
      pid !== undefined && !outcome && isOfThisMachine(this.job) && !hasEnded(this.job.replace(/-\d+-/, `-${pid}-`))
    );
  }
}
