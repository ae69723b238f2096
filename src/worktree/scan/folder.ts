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
  /** Its path with a slash at the end, or empty for the top. */
  readonly prefix: Path;
  /** If its source ends in its path: the part before that. Beneath a followed link, it may not. */
  private readonly base: Path | undefined;

  constructor(
    readonly path: Path,
    readonly source: Path,
    /** Undefined for the top. */
    readonly entry: DiskEntry | undefined,
    public rules: Rules | undefined,
    readonly isSelected: boolean,
  ) {
    this.prefix = path && `${path}/`;
    const withSlash = `${source}/`;
    this.base = withSlash.endsWith(this.prefix) ? withSlash.slice(0, withSlash.length - this.prefix.length) : undefined;
  }

  /** Appends the path to `base` where it can, since V8 then stores the characters of the path only once. */
  sourceOf(name: Path, path: Path): Path {
    return this.base === undefined ? `${this.source}/${name}` : this.base + path;
  }
}
