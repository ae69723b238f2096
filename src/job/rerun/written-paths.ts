import fs from 'node:fs';
import { basename } from 'node:path';
import { KiB } from '../../base/limits';
import { forDisk, fromText, joinPaths, nameOf, type Path, parentOf, toText } from '../../base/paths';
import type { Entry } from '../../snapshot/entry';
import type { Run } from '../../snapshot/snapshot';
import type { Relocator } from './relocate';

const SCRIPT_OR_SETTINGS = /\.((ba|z)?sh|sbatch|slurm|pbs|py|r|jl|m|ya?ml|toml|ini|cfg|conf|gin)$|^(Make|Snake)file$/i;
const LARGEST_FILE = 256 * KiB;

export interface WrittenPathsJob {
  root: string;
  run: Run;
  code: readonly Entry[];
  inputs: readonly Entry[];
  relocator: Relocator;
}

/**
 * A job script with `cd /home/me/project`, or a config file with an absolute `out_dir`, would take the rerun into the
 * user's worktree. This changes such paths in the scratch clone's scripts and settings. Returns the files changed.
 */
export function relocateWrittenPaths({ root, run, code, inputs, relocator }: WrittenPathsJob): string[] {
  const words = new Set(
    run.command.flatMap((word) => [word, ...word.split(/[\s=;&|'"]+/)]).map((word) => basename(word)),
  );
  const isNamed = ({ path }: Entry) => words.has(toText(nameOf(path)));
  const isScript = ({ path }: Entry) => SCRIPT_OR_SETTINGS.test(nameOf(path));
  // Deeper down, untracked settings are mostly those that earlier runs wrote.
  const isNearStart = ({ path }: Entry) => ['', fromText(run.folder)].includes(parentOf(path));
  const candidates = [
    ...code.filter((file) => isNamed(file) || isScript(file)),
    ...inputs.filter((file) => isNamed(file) || (isScript(file) && isNearStart(file))),
  ];
  return candidates
    .filter(({ type, size }) => type === 'file' && size <= LARGEST_FILE)
    .filter((file) => rewrite(joinPaths(fromText(root), file.path), file, relocator))
    .map(({ path }) => toText(path));
}

function rewrite(source: Path, { mode }: Entry, relocator: Relocator): boolean {
  const file = forDisk(source);
  const stats = fs.lstatSync(file, { throwIfNoEntry: false });
  if (!stats?.isFile()) return false;
  // `toText` and `fromText` keep the bytes of any encoding.
  const text = toText(fs.readFileSync(file, 'latin1'));
  const relocated = text.includes('\0') ? text : relocator.text(text);
  if (relocated === text) return false;
  fs.rmSync(file);
  fs.writeFileSync(file, fromText(relocated), { encoding: 'latin1', mode });
  fs.utimesSync(file, stats.atime, stats.mtime);
  return true;
}
