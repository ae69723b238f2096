import fs from 'node:fs';
import { breathe } from '../base/concurrency';
import type { Context } from '../base/context';
import { cannot, isAbsent, reasonOf, VioError } from '../base/errors';
import { forDisk, isGitName, isWithin, joinPaths, type Path, toText } from '../base/paths';
import { MARKER } from '../store/keys';
import { CONFIG_FILE, ORIGINAL_CONFIG_FILE } from './config';
import { type Found, foundOf } from './found';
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
import type { Selection } from './selection';
import { isAbandoned, isStagingName, sourceOf, type Worktree } from './worktree';

export interface Scan {
  /** In path order, with every folder that they lie in. */
  entries: Found[];
  leftOut: LeftOut[];
  unreadable: { path: Path; reason: string }[];
  /** Links to folders outside the worktree, whose content is not among the entries. */
  outwardLinks: Path[];
  /** What a killed checkout left, absolute. */
  abandoned: Path[];
}

export interface ScanOptions {
  selection?: Selection;
  /** Takes everything but what is never saved. */
  withoutRules?: boolean;
  /** Called now and then with the number of entries so far. */
  onGrowth?(entries: number): void;
}

/** Walks the worktree for what git does not track. It does not enter folders that are left out. */
export async function scan(worktree: Worktree, context: Context, options: ScanOptions = {}): Promise<Scan> {
  const scanner = new Scanner(worktree, context, options);
  try {
    await scanner.visit('', worktree.root, listFolder(worktree.root), undefined, !options.selection);
  } catch (error) {
    context.signal?.throwIfAborted();
    if (!isAbsent(error)) throw cannot(`read ${toText(worktree.root)}`, error);
  }
  return scanner.result;
}

function listFolder(source: Path): Path[] {
  return fs.readdirSync(forDisk(source), 'latin1').sort();
}

class Scanner {
  readonly result: Scan = { entries: [], leftOut: [], unreadable: [], outwardLinks: [], abandoned: [] };
  private steps = 0;

  constructor(
    private readonly worktree: Worktree,
    private readonly context: Context,
    private readonly options: ScanOptions,
  ) {}

  async visit(folder: Path, source: Path, names: Path[], outer: Rules | undefined, isWhole: boolean): Promise<void> {
    const { selection, withoutRules } = this.options;
    const hasRules = !withoutRules && names.includes(IGNORE_FILE);
    const rules = hasRules ? readRules(joinPaths(source, IGNORE_FILE), folder, outer) : outer;
    for (const name of names) {
      if (++this.steps % 2048 === 0) await this.pause();
      const path = joinPaths(folder, name);
      if (name.charCodeAt(0) === 46 || name.charCodeAt(0) > 127) {
        if (isAbandoned(name)) this.result.abandoned.push(joinPaths(source, name));
        if (isGitName(name) || isStagingName(name) || path === CONFIG_FILE || path === ORIGINAL_CONFIG_FILE) continue;
      }
      const isSelected = isWhole || selection!.includes(path);
      if (!isSelected && !selection!.leadsInto(path)) continue;
      try {
        const at = this.worktree.follow.has(path) ? sourceOf(this.worktree, path) : `${source}/${name}`;
        const stats = fs.lstatSync(forDisk(at));
        const found = foundOf(path, at, stats);
        if (found?.type === 'dir') await this.enter(found, name, rules, isSelected);
        else if (isSelected && !this.worktree.tracked.hasFile(path)) this.consider(path, name, found, rules);
      } catch (error) {
        if (error instanceof VioError || this.context.signal?.aborted) throw error;
        if (!isAbsent(error)) this.result.unreadable.push({ path, reason: reasonOf(error) });
      }
    }
  }

  private consider(path: Path, name: Path, found: Found | undefined, rules: Rules | undefined): void {
    const verdict = this.options.withoutRules ? 'keep' : rules && verdictOf(rules, path, false);
    let reason: Reason | undefined;
    if (verdict === 'ignore') reason = 'ignored';
    else if (!found) reason = 'special file';
    else if (!verdict && found.type === 'file' && isSecret(name, found.source, found.size)) reason = 'secret';
    if (reason) this.result.leftOut.push({ path, isFolder: false, reason });
    if (reason || !found) return;
    this.result.entries.push(found);
    if (found.type === 'symlink' && this.leadsOut(found.source)) this.result.outwardLinks.push(path);
  }

  private async enter(found: Found, name: Path, rules: Rules | undefined, isSelected: boolean): Promise<void> {
    const { path, source } = found;
    const { entries, leftOut } = this.result;
    const verdict = this.options.withoutRules ? 'keep' : rules && verdictOf(rules, path, true);
    let reason = verdict === 'ignore' ? 'ignored' : verdict ? undefined : reasonForFolderName(name, path);
    const names = reason ? [] : listFolder(source);
    if (names.includes(MARKER) || this.worktree.oldStores.includes(source)) reason = 'vio store';
    if (!verdict) reason ??= reasonForFolderContent(names);
    if (reason) {
      leftOut.push({ path, isFolder: true, reason });
      return;
    }
    const length = entries.push(found);
    await this.visit(path, source, names, rules, isSelected);
    // A folder of git's is of interest only for what else it holds.
    if (entries.length === length && (!isSelected || this.worktree.tracked.hasFolder(path))) entries.pop();
  }

  private leadsOut(source: Path): boolean {
    try {
      const real = fs.realpathSync.native(forDisk(source), 'latin1');
      return !isWithin(real, this.worktree.root) && fs.statSync(forDisk(real)).isDirectory();
    } catch {
      return false;
    }
  }

  private async pause(): Promise<void> {
    this.options.onGrowth?.(this.result.entries.length);
    await breathe();
    this.context.signal?.throwIfAborted();
  }
}
