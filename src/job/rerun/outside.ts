import fs from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { cannot, VioError } from '../../base/errors';
import { MiB } from '../../base/limits';
import { namesIn } from '../../base/local-files';
import { isWithin } from '../../base/paths';
import { formatBytes, shellQuote } from '../../base/text';
import { isEnvironment } from '../system/find-environment';

/** For all copies of one rerun together. */
const MOST_BYTES = 512 * MiB;
const MOST_FILES = 20_000;
/** File servers have their own clocks, and some disks count in whole seconds. */
const CLOCK_MARGIN = 2000;

export interface OutsideOptions {
  /** Where copies go. */
  folder: string;
  /** When the original started, in Unix milliseconds. */
  since: number;
  /** Real paths that the user allows the rerun to use as they are. */
  shared: string[];
  relocate(path: string): string;
  signal: AbortSignal | undefined;
}

/**
 * Keeps a rerun from writing over results outside the worktree. A place that has not changed since the original started
 * was only read by it, and is shared. Any other may hold results, so the rerun gets a copy.
 */
export class OutsidePlaces {
  /** From a real path to its copy. */
  private readonly copies = new Map<string, string>();
  private bytes = 0;
  private files = 0;

  constructor(private readonly options: OutsideOptions) {}

  /** The absolute path for the rerun to use in place of `path`. `name` is how the user knows it. */
  protect(path: string, name: string): string {
    const real = fs.existsSync(path) ? fs.realpathSync(path) : path;
    if (this.options.shared.some((shared) => isWithin(real, shared))) return path;
    const copied = [...this.copies.keys()].find((source) => isWithin(real, source));
    if (copied) return this.copies.get(copied) + real.slice(copied.length);
    if (fs.existsSync(real) && !this.hasChanged(real)) return path;

    const copy = join(this.options.folder, String(this.copies.size), basename(real));
    this.copies.set(real, copy);
    try {
      fs.mkdirSync(dirname(copy), { recursive: true });
      if (fs.existsSync(real)) this.copy(real, copy, name);
    } catch (error) {
      throw error instanceof VioError ? error : cannot(`copy ${real} for the rerun`, error);
    }
    return copy;
  }

  private hasChanged(path: string): boolean {
    this.options.signal?.throwIfAborted();
    const stats = statIfReadable(path);
    if (!stats || !(stats.isFile() || stats.isDirectory())) return false;
    if (stats.ctimeMs >= this.options.since - CLOCK_MARGIN && isWritable(path)) return true;
    if (!stats.isDirectory() || isEnvironment(path)) return false;
    return namesIn(path).some((name) => this.hasChanged(join(path, name)));
  }

  private copy(source: string, target: string, name: string): void {
    const stats = statIfReadable(source);
    if (!stats || source === dirname(this.options.folder)) return;
    this.bytes += stats.isFile() ? stats.size : 0;
    if (this.bytes > MOST_BYTES || ++this.files > MOST_FILES) throw tooLarge(name);
    if (stats.isSymbolicLink()) {
      const linked = resolve(dirname(source), fs.readlinkSync(source));
      const relocated = this.options.relocate(linked);
      fs.symlinkSync(relocated === linked ? this.protect(linked, name) : relocated, target);
    } else if (stats.isFile()) {
      fs.copyFileSync(source, target, fs.constants.COPYFILE_FICLONE);
      fs.utimesSync(target, stats.atime, stats.mtime);
    } else if (stats.isDirectory()) {
      fs.mkdirSync(target);
      for (const child of namesIn(source)) this.copy(join(source, child), join(target, child), name);
    }
  }
}

function statIfReadable(path: string): fs.Stats | undefined {
  try {
    return fs.lstatSync(path);
  } catch {
    return undefined;
  }
}

function isWritable(path: string): boolean {
  try {
    fs.accessSync(path, fs.constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

function tooLarge(name: string): VioError {
  const limit = `${formatBytes(MOST_BYTES)} or ${MOST_FILES} files`;
  return new VioError(
    'conflict',
    `${name} leads out of the worktree, to files that changed since the run began. The rerun could write over them, and they are too large to copy (over ${limit}).`,
    { hint: `Nothing was run. If the command only reads them, or may write there, add --share ${shellQuote(name)}` },
  );
}
