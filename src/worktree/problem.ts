import { isAbsent, reasonOf } from '../base/errors';
import type { Path } from '../base/paths';

/** Why a file or folder could not be read as it should be. */
export interface Problem {
  readonly path: Path;
  /** An `inherited` one is that of an earlier snapshot, whose files are carried forward. */
  readonly kind: 'unreadable' | 'unsteady' | 'vanished' | 'inherited';
  readonly reason: string;
}

export function problemOf(path: Path, error: unknown): Problem {
  if (isAbsent(error)) return { path, kind: 'vanished', reason: 'it vanished' };
  return { path, kind: 'unreadable', reason: reasonOf(error) };
}

export function isProblem(outcome: object): outcome is Problem {
  return 'reason' in outcome;
}
