import { fromText, isWithinAny, type Path, parentOf, toText } from '../base/paths';
import type { SnapshotRecord } from './record';

/**
 * The paths that a snapshot or a worktree speaks for. If a covered file is absent, it was deleted. If any other file is
 * absent, that means nothing: it was never checked out, or was left out, or could not be read. A folder stands for all
 * that it holds.
 */
export interface Coverage {
  /** If present, nothing outside these paths is covered. */
  readonly only?: readonly Path[];
  /** Not covered, even within `only`. */
  readonly except?: readonly Path[];
}

export const EVERYTHING: Coverage = {};
export const NOTHING: Coverage = { only: [] };

/** How a record spells its coverage. */
type CoverageFields = Pick<SnapshotRecord, 'partial' | 'unseen'>;

const MOST_EXCEPTIONS_IN_A_RECORD = 100;

/** Returns a test for whether a path is covered. */
export function coveredBy({ only, except = [] }: Coverage): (path: Path) => boolean {
  const included = only && new Set(only);
  const excluded = new Set(except);
  return (path) => {
    if (included && !isWithinAny(path, included)) return false;
    return excluded.size === 0 || !isWithinAny(path, excluded);
  };
}

/** The same coverage, less the paths of these items. */
export function without({ only, except = [] }: Coverage, items: readonly { path: Path }[]): Coverage {
  return { only, except: [...except, ...items.map(({ path }) => path)] };
}

export function coverageOf({ partial, unseen }: CoverageFields): Coverage {
  return { only: partial?.map(fromText), except: unseen?.map(fromText) };
}

export function coverageFields({ only, except = [] }: Coverage): CoverageFields {
  return { partial: only?.map(toText), unseen: except.length > 0 ? shortened(except).map(toText) : undefined };
}

/** While there are too many paths, the deepest ones are replaced by the folders that hold them. */
function shortened(paths: readonly Path[]): Path[] {
  let result = [...new Set(paths)];
  const depthOf = (path: Path) => (path === '' ? 0 : path.split('/').length);
  while (result.length > MOST_EXCEPTIONS_IN_A_RECORD) {
    const deepest = result.reduce((most, path) => Math.max(most, depthOf(path)), 0);
    result = [...new Set(result.map((path) => (depthOf(path) === deepest ? parentOf(path) : path)))];
  }
  return result;
}
