import type { Path } from '../../base/paths';
import type { Listing } from '../../threads/stat-task';
import type { DiskEntry } from '../disk-entry';
import type { Rules } from './left-out';

/** A folder during a scan. It stays empty until it is opened, and for good if it turns out to be left out. */
export class Folder implements Listing {
  names: Path[] = [];
  /** For each name, what is kept of it. */
  items: (DiskEntry | Folder | undefined)[] = [];
  isOpen = false;
  /** What its names are appended to, for their paths. */
  readonly prefix: Path;
  /** What those paths are appended to, for their sources. Beneath a followed link there may be no such thing. */
  private readonly base: Path | undefined;

  constructor(
    readonly path: Path,
    readonly source: Path,
    /** Undefined for the top. */
    readonly found: DiskEntry | undefined,
    public rules: Rules | undefined,
    readonly isSelected: boolean,
  ) {
    this.prefix = path && `${path}/`;
    this.base = `${source}/`.endsWith(this.prefix)
      ? `${source}/`.slice(0, source.length + 1 - this.prefix.length)
      : undefined;
  }

  /** Shares the memory of the path where it can. */
  sourceOf(name: Path, path: Path): Path {
    return this.base === undefined ? `${this.source}/${name}` : this.base + path;
  }
}
