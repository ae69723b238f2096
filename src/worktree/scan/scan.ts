import fs from 'node:fs';
import type { Context } from '../../base/context';
import { cannot, isAbsent, VioError } from '../../base/errors';
import type { Status } from '../../base/file-attributes';
import {
  byPath,
  comparePaths,
  forDisk,
  isGitName,
  isWithin,
  joinPaths,
  nameOf,
  type Path,
  toText,
} from '../../base/paths';
import type { Selection } from '../../base/selection';
import { CONFIG_FILE, ORIGINAL_CONFIG_FILE } from '../../project/config';
import { isAbandoned, isStagingName, sourceOf, type Worktree } from '../../project/worktree';
import { MARKER } from '../../store/keys';
import { COLUMNS, isFileAt, statusAt } from '../../threads/status-table';
import { type DiskEntry, diskEntryOf } from '../disk-entry';
import { type Problem, problemOf } from '../problem';
import { ScannedFile } from '../scanned-file';
import { Folder } from './folder';
import {
  IGNORE_FILE,
  isSecret,
  type LeftOut,
  type Reason,
  type Rules,
  readRules,
  reasonForFolderContent,
  reasonForFolderName,
  verdictOf,
} from './left-out';
import { type Slice, type Visitor, walk } from './walk';

export interface Scan {
  /** In path order, with every folder that they lie in. */
  readonly entries: readonly DiskEntry[];
  readonly leftOut: readonly LeftOut[];
  readonly unreadable: readonly Problem[];
  /** Links to folders outside the worktree, whose content is not among the entries. */
  readonly outwardLinks: readonly Path[];
  /** The temporary files of a checkout that was killed, absolute. */
  readonly abandoned: readonly Path[];
}

export interface ScanOptions {
  selection?: Selection;
  /** Left out whatever .vioignore says. */
  excluded?: Selection;
  /** Applies neither .vioignore nor the rules for secrets, environments and caches. */
  withoutRules?: boolean;
  /** Called now and then with the number of entries so far. */
  onGrowth?(entries: number): void;
}

/** Walks the worktree for what git does not track. It does not enter folders that are left out. */
export async function scan(worktree: Worktree, context: Context, options: ScanOptions = {}) {
  const scanner = new Scanner(worktree, options);
  await walk(scanner, context.signal);
  return scanner.finish();
}

class Scanner implements Visitor<Folder> {
  private readonly entries: DiskEntry[] = [];
  private readonly leftOut: LeftOut[] = [];
  private readonly unreadable: Problem[] = [];
  private readonly outwardLinks: Path[] = [];
  private readonly abandoned: Path[] = [];
  private readonly top: Folder;
  private readonly unopened: Folder[];
  private kept = 0;

  constructor(
    private readonly worktree: Worktree,
    private readonly options: ScanOptions,
  ) {
    this.top = new Folder('', worktree.root, undefined, undefined, !options.selection);
    this.unopened = [this.top];
  }

  next(): Folder | undefined {
    for (let folder = this.unopened.pop(); folder; folder = this.unopened.pop()) {
      try {
        this.open(folder);
      } catch (error) {
        this.noteFailure(folder.path, error);
      }
      if (folder.isOpen) return folder;
    }
    return undefined;
  }

  see(batch: Slice<Folder>[], numbers: Float64Array): void {
    const table = { numbers, base: `${this.worktree.root}/` };
    let at = 0;
    for (const { folder, start, end } of batch) {
      const isBehindLink = `${folder.source}/` !== table.base + folder.prefix;
      for (let position = start; position < end; position++, at += COLUMNS) {
        const name = folder.names[position]!;
        // Unlike `+`, this gives a string in one piece, which takes half the memory.
        const path = [folder.prefix, name].join('');
        try {
          const isOrdinary = !isBehindLink && !this.isFollowed(path) && isFileAt(numbers, at);
          const entry = isOrdinary
            ? ScannedFile.fromRow(path, table, at)
            : this.plainEntry(path, `${folder.source}/${name}`, statusAt(numbers, at));
          folder.items[position] = this.itemFor(folder, path, name, entry);
        } catch (error) {
          this.noteFailure(path, error);
        }
        if (folder.items[position] && ++this.kept % 1024 === 0) this.options.onGrowth?.(this.kept);
      }
      folder.seen += end - start;
      if (folder.seen === folder.items.length) folder.names = [];
    }
  }

  /** The list of entries is new, and the caller may take it over. */
  finish(): Scan & { entries: DiskEntry[] } {
    this.collect(this.top);
    return {
      entries: this.entries,
      leftOut: this.leftOut.sort(byPath),
      unreadable: this.unreadable.sort(byPath),
      outwardLinks: this.outwardLinks.sort(comparePaths),
      abandoned: this.abandoned,
    };
  }

  private isFollowed(path: Path): boolean {
    const { follow } = this.worktree;
    return follow.size > 0 && follow.has(path);
  }

  /** Without a status, `lstat` failed. It is tried again, for the error. */
  private plainEntry(path: Path, source: Path, status: Status | undefined): DiskEntry | undefined {
    if (!this.isFollowed(path)) return diskEntryOf(path, source, status ?? fs.lstatSync(forDisk(source)));
    const real = sourceOf(this.worktree, path);
    return diskEntryOf(path, real, fs.lstatSync(forDisk(real)));
  }

  /** Undefined for what is tracked or left out. */
  private itemFor(
    folder: Folder,
    path: Path,
    name: Path,
    entry: DiskEntry | undefined,
  ): DiskEntry | Folder | undefined {
    const isSelected = folder.isSelected || this.options.selection!.includes(path);
    if (entry?.type === 'dir') {
      const inner = new Folder(path, entry.source, entry, folder.rules, isSelected);
      this.unopened.push(inner);
      return inner;
    }
    const mayBeTracked = folder.hasTrackedFiles || this.isFollowed(path);
    const isTracked = mayBeTracked && this.worktree.tracked.hasFile(path);
    const isKept = isSelected && !isTracked && this.keeps(path, name, entry, folder.rules);
    return isKept ? entry : undefined;
  }

  private open(folder: Folder): void {
    const { path, source, entry } = folder;
    const verdict = entry ? this.verdictOn(path, true, folder.rules) : 'keep';
    let reason: Reason | undefined;
    if (entry && this.options.excluded?.includes(path)) reason = 'excluded';
    else if (verdict === 'ignore') reason = 'ignored';
    else if (!verdict) reason = reasonForFolderName(nameOf(path), path);
    const names = reason ? [] : fs.readdirSync(forDisk(source), 'latin1');
    if (entry && (names.includes(MARKER) || this.worktree.oldStores.includes(source))) reason = 'vio store';
    if (!verdict) reason ??= reasonForFolderContent(names);
    if (reason) {
      this.leftOut.push({ path, isFolder: true, reason });
      return;
    }
    if (!this.options.withoutRules && names.includes(IGNORE_FILE)) {
      folder.rules = readRules(joinPaths(source, IGNORE_FILE), path, folder.rules);
    }
    folder.names = names.filter((name) => this.isOfInterest(folder, name)).sort();
    folder.items = new Array(folder.names.length).fill(undefined);
    folder.hasTrackedFiles = !entry || this.worktree.tracked.hasFolder(path);
    folder.isOpen = true;
  }

  private isOfInterest(folder: Folder, name: Path): boolean {
    // The special names all start with a dot, or with an invisible character before one.
    if (name[0] === '.' || name.charCodeAt(0) > 127) {
      if (isAbandoned(name)) this.abandoned.push(joinPaths(folder.source, name));
      const isConfig = folder === this.top && (name === CONFIG_FILE || name === ORIGINAL_CONFIG_FILE);
      if (isConfig || isGitName(name) || isStagingName(name)) return false;
    }
    if (folder.isSelected) return true;
    const path = folder.prefix + name;
    return this.options.selection!.includes(path) || this.options.selection!.leadsInto(path);
  }

  private keeps(path: Path, name: Path, entry: DiskEntry | undefined, rules: Rules | undefined): boolean {
    const verdict = this.verdictOn(path, false, rules);
    let reason: Reason | undefined;
    if (this.options.excluded?.includes(path)) reason = 'excluded';
    else if (verdict === 'ignore') reason = 'ignored';
    else if (!entry) reason = 'special file';
    else if (!verdict && entry.type === 'file' && isSecret(name, entry.source, entry.size)) reason = 'secret';
    if (reason) this.leftOut.push({ path, isFolder: false, reason });
    else if (entry!.type === 'symlink' && this.leadsOut(entry!.source)) this.outwardLinks.push(path);
    return !reason;
  }

  private verdictOn(path: Path, isFolder: boolean, rules: Rules | undefined) {
    return this.options.withoutRules ? 'keep' : rules && verdictOf(rules, path, isFolder);
  }

  private noteFailure(path: Path, error: unknown): void {
    if (error instanceof VioError) throw error;
    if (isAbsent(error)) return;
    if (path === '') throw cannot(`read ${toText(this.worktree.root)}`, error);
    this.unreadable.push(problemOf(path, error));
  }

  private collect({ items }: Folder): void {
    const { entries } = this;
    for (const item of items) {
      if (!(item instanceof Folder)) {
        if (item) entries.push(item);
      } else if (item.isOpen) {
        const length = entries.push(item.entry!);
        this.collect(item);
        // An empty folder is saved only if it was asked for, and holds no tracked files either.
        const isEmpty = entries.length === length;
        if (isEmpty && (!item.isSelected || this.worktree.tracked.hasFolder(item.path))) entries.pop();
      }
    }
  }

  private leadsOut(source: Path): boolean {
    try {
      const real = fs.realpathSync.native(forDisk(source), 'latin1');
      return !isWithin(real, this.worktree.root) && fs.statSync(forDisk(real)).isDirectory();
    } catch {
      return false;
    }
  }
}
