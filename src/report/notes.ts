import { isKind } from '../base/errors';
import { causeOf } from '../values/formats';

const MAX_PROBLEMS = 10;

/** What a report leaves out, and why. A message that comes up for many runs is kept once. */
export class Notes {
  private readonly limits = new Set<string>();
  private readonly problems = new Set<string>();

  /** One of the report's limits was reached. */
  limit(message: string): void {
    this.limits.add(message);
  }

  /** Something is wrong with one file. */
  problem(message: string): void {
    this.problems.add(message);
  }

  /** A file could not be read. Throws only if the user interrupted the command. */
  leaveOut(path: string, error: unknown): undefined {
    if (isKind(error, 'interrupted')) throw error;
    this.problem(`Left out ${path}: ${causeOf(error)}.`);
  }

  all(): string[] {
    const more = this.problems.size - MAX_PROBLEMS;
    const rest = more > 0 ? [`${more} more problems with files are not shown.`] : [];
    return [...this.limits, ...[...this.problems].slice(0, MAX_PROBLEMS), ...rest];
  }
}
