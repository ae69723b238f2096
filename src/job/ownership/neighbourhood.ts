import { relative, resolve } from 'node:path';
import { fromText, isWithin, type Path, parentOf, toText } from '../../base/paths';
import type { Project } from '../../project/project';
import { invocationOf } from '../../values/invocation';
import { type Claim, Claims } from './claims';
import { ownersOf, type WrittenFile } from './evidence';
import { SHORTEST_PAUSE_MILLISECONDS, sampleWrittenFiles } from './sampling';
import { argumentWords, consoleWords } from './words';

/** Who wrote the files that changed while a job ran. */
export interface Ownership<T> {
  own: T[];
  /** Nothing tells whether this job or another wrote these. */
  doubtful: T[];
  /** Another job wrote these, and still runs. */
  unfinished: T[];
  /** For a job that is saved by another process: these changed before its start or after its end. */
  later: T[];
}

/** One job among those that share a worktree. It publishes evidence of what it writes, and reads the others'. */
export class Neighbourhood {
  private readonly root: Path;
  private stopSampling: (() => void) | undefined;

  private constructor(
    private readonly project: Project,
    private readonly command: string[],
    private readonly claims: Claims,
    private claim: Claim,
    /** When the job joined, or for a reopened one when it last showed a sign of life. By the disk's clock. */
    readonly lastSign: number,
    /** Whether this process is not the job's own. */
    private readonly isReopened = false,
  ) {
    this.root = fromText(project.repository.root);
  }

  /** Call it before the scan, so that jobs which start together know of each other's outputs. */
  static join(project: Project, command: string[], known: Pick<Claim, 'job' | 'outputs' | 'console'>): Neighbourhood {
    const claims = new Claims(project.repository.gitFolder);
    const claim: Claim = {
      ...known,
      script: scriptOf(command, known.outputs),
      words: argumentWords(command.slice(1)),
      folder: project.pathOf('.'),
      written: [],
      renewal: SHORTEST_PAUSE_MILLISECONDS,
    };
    return new Neighbourhood(project, command, claims, claim, claims.publish(claim));
  }

  /** For a job that another process started. If its claim is lost, `lastSign` stands in for its start and its end. */
  static reopen(project: Project, command: string[], job: string, lastSign = 0): Neighbourhood {
    const claims = new Claims(project.repository.gitFolder);
    const lost = { job, script: '', folder: '', outputs: [], words: [], console: '', written: [], renewal: 0 };
    const claim = claims.read(job, claims.now()) ?? { ...lost, began: lastSign, ended: lastSign };
    return new Neighbourhood(project, command, claims, withConsoleWords(claim), claims.timeOf(job) ?? lastSign, true);
  }

  /** When the command started, by the disk's clock. */
  get began(): number {
    return this.claim.began ?? this.lastSign;
  }

  isAlone(): boolean {
    return this.claims.others(this.claim).every((claim) => !this.overlaps(claim));
  }

  /**
   * The outputs of jobs that run beside this one, and of earlier jobs of its sweep: the same script, writing next to
   * this one's output.
   */
  othersOutputs(): Path[] {
    const { outputs, script } = this.claim;
    const isBesideOwn = (output: Path) => outputs.some((own) => parentOf(own) === parentOf(output));
    const isLeftOut = (claim: Claim, output: Path) => {
      if (claim.ended === undefined) return true;
      if (outputs.length === 0) return false;
      return claim.ended >= this.lastSign || (claim.script === script && isBesideOwn(output));
    };
    return this.claims
      .others(this.claim)
      .flatMap((claim) => claim.outputs.filter((output) => isLeftOut(claim, output)))
      .filter((output) => !outputs.some((own) => isWithin(own, output) || isWithin(output, own)));
  }

  /** Whether the command line has this path in it. */
  names(path: Path): boolean {
    const name = relative(this.project.folder, resolve(this.project.repository.root, toText(path)));
    const escaped = name.replace(/[^\w/]/g, '\\$&');
    const asWholeName = new RegExp(`(^|[^\\w.-])${escaped}($|[^\\w.=-])`);
    return this.command.slice(1).some((word) => asWholeName.test(word));
  }

  /** The command is about to start. */
  begin(): void {
    this.claim = { ...this.claim, began: this.claims.now() };
    this.claims.publish(this.claim);
  }

  /** Samples the files that the job's processes have open, until `end`. */
  watch(pid: number, mark: string): void {
    this.stopSampling = sampleWrittenFiles({ pid, mark }, this.root, (written, renewal) => {
      this.claim = { ...this.claim, written, renewal };
      this.claims.publish(this.claim);
    });
  }

  /** The command has ended. Safe to repeat. */
  end(): void {
    this.stopSampling?.();
    if (this.claim.ended) return;
    this.claim = { ...withConsoleWords(this.claim), ended: this.claims.now() };
    this.claims.publish(this.claim);
    this.claims.tidy(this.claim, (path) => this.project.isOnDisk(path));
  }

  /** `isNewFolder` says whether a folder was absent when this job started. */
  ownership<T extends WrittenFile>(all: T[], isNewFolder: (path: Path) => boolean): Ownership<T> {
    const isInTime = ({ changed }: T) =>
      !this.isReopened || (changed >= this.began && changed <= (this.claim.ended ?? Infinity));
    const [files, later] = [all.filter(isInTime), all.filter((file) => !isInTime(file))];
    const others = this.claims.others(this.claim).filter((claim) => this.overlaps(claim));
    if (others.length === 0) return { own: files, doubtful: [], unfinished: [], later };
    const informed = others.map((claim) => (claim.ended ? claim : withConsoleWords(claim)));
    // A neighbour that started earlier made its folder before this job looked.
    const mayBeNew = (path: Path) => isNewFolder(path) || path.includes('/');
    const owners = ownersOf(files, [this.claim, ...informed], this.root, mayBeNew);
    return {
      later,
      own: files.filter((_, at) => owners[at] === this.claim),
      doubtful: files.filter((_, at) => owners[at] === undefined),
      unfinished: files.filter((_, at) => owners[at] && !owners[at].ended),
    };
  }

  private overlaps({ began = Infinity, ended = Infinity }: Claim): boolean {
    return ended >= this.began && began < Infinity && began <= (this.claim.ended ?? Infinity);
  }
}

function withConsoleWords(claim: Claim): Claim {
  return { ...claim, words: [...claim.words, ...consoleWords(claim.console)] };
}

/** Code after `-c` differs between the jobs of a sweep in its numbers and outputs. */
function scriptOf(command: string[], outputs: Path[]): string {
  const { script } = invocationOf(command);
  if (!/\s/.test(script)) return script;
  return outputs.reduce((text, output) => text.replaceAll(toText(output), ''), script).replace(/[\d.]+(e-?\d+)?/g, '');
}
