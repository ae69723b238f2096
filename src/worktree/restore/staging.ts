import type { Identity } from '../../base/file-attributes';
import { joinPaths, nameOf, type Path, parentOf } from '../../base/paths';
import { sourceOf, stagingPrefix, type Worktree } from '../../project/worktree';
import type { Entry } from '../../snapshot/entry';
import type { StatRow } from '../scan/stat-rows';
import type { Step } from './steps';

export const DAMAGED = 'its content is damaged or missing in the store';
export const NO_SYMLINKS = 'it is a symlink, and this disk has none';

const IDENTITY_FIELDS = 3;

/**
 * Gives each new entry a temporary place beside its real one, and keeps what came of writing it. A new folder is built
 * whole, and needs one rename. An entry is known by its number in `writes`, so that a million need no object each.
 */
export class Staging {
  /** In path order. */
  readonly writes: readonly Step[];
  /** The renames. An entry without one lies in a new folder, and moves with that. */
  readonly moves = new Map<number, { from: Path; to: Path }>();
  readonly failures = new Map<number, typeof DAMAGED | typeof NO_SYMLINKS>();
  /** The temporary place of each new folder. */
  private readonly folders = new Map<Path, Path>();
  /** NaN where none is known. Empty for a folder without a stat cache, so that writing to it does nothing. */
  private readonly identities: Float64Array;

  constructor(worktree: Worktree, steps: readonly Step[]) {
    const prefix = stagingPrefix();
    const isWrite = ({ action }: Step) => action === 'write';
    this.writes = steps.every(isWrite) ? steps : steps.filter(isWrite);
    this.identities = new Float64Array(worktree.stateFolder ? IDENTITY_FIELDS * this.writes.length : 0).fill(
      Number.NaN,
    );
    this.writes.forEach(({ path, entry, existing }, number) => {
      if (!this.folders.has(parentOf(path))) {
        const to = existing?.source ?? sourceOf(worktree, path);
        this.moves.set(number, { from: `${parentOf(to)}/${prefix}${number}`, to });
      }
      if (entry!.type === 'dir') this.folders.set(path, this.placeOf(number));
    });
  }

  entry(number: number): Entry {
    return this.writes[number]!.entry!;
  }

  /** Where it is written. */
  placeOf(number: number): Path {
    const { path } = this.writes[number]!;
    return this.moves.get(number)?.from ?? joinPaths(this.folders.get(parentOf(path))!, nameOf(path));
  }

  noteIdentity(number: number, { modified, changed, inode }: Identity): void {
    const at = IDENTITY_FIELDS * number;
    this.identities[at] = modified;
    this.identities[at + 1] = changed;
    this.identities[at + 2] = inode;
  }

  /** For a file that did not reach its real place. */
  forgetIdentity(number: number): void {
    this.identities[IDENTITY_FIELDS * number] = Number.NaN;
  }

  /** For the stat cache: the files whose identity is known. */
  *statRows(): Generator<StatRow> {
    const { identities } = this;
    for (let number = 0, at = 0; at < identities.length; number++, at += IDENTITY_FIELDS) {
      if (Number.isNaN(identities[at])) continue;
      const { path, size, hash } = this.entry(number);
      yield { path, size, hash, modified: identities[at]!, changed: identities[at + 1]!, inode: identities[at + 2]! };
    }
  }
}
