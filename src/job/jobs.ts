import { rmSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { sha256 } from '../base/hash';
import { namesIn, readJsonCache, writeJsonCache } from '../base/local-files';
import { isWithin, type Path, parentOf, toText } from '../base/paths';
import { hasEnded, processMark } from '../base/process-mark';
import type { Project } from '../project/project';

interface Claim {
  output: Path;
  /** The program, and its script if it has one. */
  program: string;
  process: string;
  ended?: number;
}

/** The `--output` paths of a worktree's jobs, so that no job takes a sibling's for its own input. */
export class Jobs {
  private readonly folder: string;
  private readonly claims: Claim[];
  private readonly began = Date.now() - process.uptime() * 1000;

  constructor(
    private readonly project: Project,
    private readonly command: string[],
    private readonly outputs: Path[],
  ) {
    this.folder = join(project.repository.gitFolder, 'vio', 'jobs');
    const program = programOf(command, outputs);
    this.claims = outputs.map((output) => ({ output, program, process: processMark() }));
  }

  begin(): void {
    for (const claim of this.claims) writeJsonCache(join(this.folder, sha256(claim.output)), claim);
  }

  end(): void {
    for (const claim of this.claims) claim.ended = Date.now();
    this.begin();
  }

  /**
   * The outputs of jobs that run beside this one, and of earlier jobs of its sweep: the same program, writing next to
   * this one's output. One that the command line names is an input after all. Ask after the scan, since a job makes
   * its claim before it writes.
   */
  siblings(): Path[] {
    if (this.outputs.length === 0) return [];
    return this.readClaims()
      .filter(({ output }) => !this.outputs.some((own) => isWithin(own, output) || isWithin(output, own)))
      .filter((claim) => this.overlaps(claim) || this.claims.some((own) => isSameSweep(own, claim)))
      .map(({ output }) => output)
      .filter((output) => !this.isNamed(output));
  }

  private overlaps({ ended, process }: Claim): boolean {
    return ended === undefined ? !hasEnded(process) : ended > this.began;
  }

  private isNamed(output: Path): boolean {
    const name = relative(this.project.folder, resolve(this.project.repository.root, toText(output)));
    const pattern = new RegExp(`(^|[^\\w.-])${name.replace(/[^\w/]/g, '\\$&')}($|[^\\w.=-])`);
    return this.command.slice(1).some((word) => pattern.test(word));
  }

  private readClaims(): Claim[] {
    return namesIn(this.folder).flatMap((name) => {
      const claim = readJsonCache<Claim>(join(this.folder, name));
      if (claim?.ended && !this.project.isOnDisk(claim.output)) rmSync(join(this.folder, name), { force: true });
      return claim ?? [];
    });
  }
}

function isSameSweep(a: Claim, b: Claim): boolean {
  return a.program === b.program && parentOf(a.output) === parentOf(b.output);
}

/** The same for the jobs of one sweep. */
function programOf([program, ...args]: string[], outputs: Path[]): string {
  if (args[0] === '-m') return `${program} ${args[1]}`;
  if (args[0] === '-c' || args[0] === '-e') {
    const script = outputs.reduce((text, output) => text.replaceAll(toText(output), ''), args[1] ?? '');
    return `${program} ${script.replace(/[\d.]+(e-?\d+)?/g, '')}`;
  }
  const first = args.find((word) => !word.startsWith('-')) ?? '';
  return `${program} ${/\.(py|[cm]?[jt]s|sh|r|jl|m|pl|rb)$/i.test(first) ? first : ''}`;
}
