import { posix } from 'node:path';
import { addToGroup } from '../../base/groups';
import { below, fromText, isWithin, nameOf, type Path, parentOf, toText } from '../../base/paths';
import { withoutNumbers } from '../../snapshot/pairing';
import { hasRunName } from '../../values/run-folder';
import type { Claim } from './claims';

export interface WrittenFile {
  path: Path;
  /** When it last changed, by the disk's clock. */
  changed: number;
}

/** The kernel stamps files with a coarse clock, so a time this close to another job's start or end proves nothing. */
const MARGIN_MILLISECONDS = 20;

/** Of two kinds of evidence about one path, the greater wins. */
const STRENGTH = { mentioned: 1, written: 2, declared: 3 };

/**
 * Decides which of several overlapping jobs wrote each file, and gives undefined where nothing tells. The job with
 * evidence about the deepest path wins: `runs/7` in one job's arguments beats `runs` in another's.
 * `isNewFolder` says whether a folder may be some job's own, and is not one that was there before them all.
 */
export function ownersOf(files: WrittenFile[], jobs: Claim[], root: Path, isNewFolder: (path: Path) => boolean) {
  const aloneAt = (time: number) => {
    const running = jobs.filter(
      ({ began = Infinity, ended = Infinity }) =>
        time >= began - MARGIN_MILLISECONDS && time <= ended + MARGIN_MILLISECONDS,
    );
    return running.length === 1 ? running[0] : undefined;
  };
  const soleWriters = files.map(({ changed }) => aloneAt(changed));
  const evidence = jobs.map((job) => {
    const alone = files.filter((_, at) => soleWriters[at] === job).map(({ path }) => path);
    return new Evidence(job, files, alone, root, isNewFolder);
  });
  return files.map(({ path }, at) => soleWriters[at] ?? bestClaim(path, evidence));
}

function bestClaim(path: Path, evidence: Evidence[]): Claim | undefined {
  for (let at = path; at !== ''; at = parentOf(at)) {
    const strengths = evidence.map((one) => one.strengthFor(at, at !== path));
    const best = Math.max(...strengths);
    if (best === 0) continue;
    const winners = evidence.filter((_, position) => strengths[position] === best);
    // Two jobs that name one file both wrote it. If they name one folder, a folder above it tells no more.
    return winners.length === 1 ? winners[0]!.job : undefined;
  }
  return undefined;
}

class Evidence {
  private readonly paths = new Map<Path, number>();
  /** Words that may be the name of a new folder, as in `--name baseline`. */
  private readonly names = new Set<Path>();

  constructor(
    readonly job: Claim,
    files: WrittenFile[],
    writtenAlone: Path[],
    root: Path,
    private readonly isNewFolder: (path: Path) => boolean,
  ) {
    for (const word of job.words) {
      const absolute = fromText(posix.resolve(toText(root), toText(job.folder), word));
      if (isWithin(absolute, root) && absolute !== root) this.add(below(root, absolute), STRENGTH.mentioned);
      if (/\D|\d{6}/.test(word) && !word.includes('/')) this.names.add(fromText(word));
    }
    for (const path of [...job.written, ...writtenAlone]) this.add(path, STRENGTH.written);
    this.addFolders(files);
    for (const path of job.outputs) this.paths.set(path, STRENGTH.declared);
  }

  /** 0 if there is none. */
  strengthFor(path: Path, isFolder: boolean): number {
    const isNamed = isFolder && this.names.has(nameOf(path)) && this.isNewFolder(path);
    return this.paths.get(path) ?? (isNamed ? STRENGTH.mentioned : 0);
  }

  private add(path: Path, strength: number): void {
    this.paths.set(path, Math.max(strength, this.paths.get(path) ?? 0));
  }

  /**
   * A file also speaks for the new folder that it lies in. That does not hold for a folder for all runs, which shows by
   * its place at the top, as `runs` does, or by holding a like file that may be another job's, as `seed2.csv` is to
   * `seed1.csv`.
   */
  private addFolders(files: WrittenFile[]): void {
    const likeFiles = new Map<string, Path[]>();
    for (const { path } of files) if (!this.paths.has(path)) addToGroup(likeFiles, withoutNumbers(nameOf(path)), path);
    for (const [path, strength] of [...this.paths].filter(([known]) => nameOf(known).includes('.'))) {
      const rivals = likeFiles.get(withoutNumbers(nameOf(path))) ?? [];
      const isOwn = (folder: Path) => this.isNewFolder(folder) && !rivals.some((rival) => isWithin(rival, folder));
      const parent = parentOf(path);
      let named = parent;
      while (named !== '' && !hasRunName(nameOf(named))) named = parentOf(named);
      const folder = [named, parent.includes('/') ? parent : ''].find(
        (candidate) => candidate !== '' && isOwn(candidate),
      );
      if (folder) this.add(folder, strength);
    }
  }
}
