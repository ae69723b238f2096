import type { Path } from '../../base/paths';
import type { Listing } from '../../threads/stat-task';
import type { DiskEntry } from '../disk-entry';
import type { Rules } from './left-out';

/** A folder during a scan. It stays empty until it is opened, and for good if it turns out to be left out. */
export class Folder implements Listing {
  names: Path[] = [];
  /** For each name, its entry or folder. Undefined for one that is tracked or left out. */
  items: (DiskEntry | Folder | undefined)[] = [];
  isOpen = false;
  hasTrackedFiles = false;
  /** Its path with a slash at the end, or empty for the top. */
  readonly prefix: Path;
  /** How many of its names have been looked at. */
  seen = 0;

  constructor(
    readonly path: Path,
    readonly source: Path,
    /** Undefined for the top. */
    readonly entry: DiskEntry | undefined,
    public rules: Rules | undefined,
    readonly isSelected: boolean,
  ) {
    this.prefix = path && `${path}/`;
  }
}
