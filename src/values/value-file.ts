import { mapConcurrently } from '../base/concurrency';
import type { Content } from '../base/content';
import { isKind } from '../base/errors';
import { baseName, causeOf, extensionOf, FORMATS } from './formats';
import type { FileKind } from './names';
import { NotValuesError, Reading } from './reading';

/** A file that may hold metrics or parameters. */
export interface ValueFile extends FileKind {
  /** With its path from the top of the worktree. */
  content: Content;
  /** What the run did to it. A `touched` file was written again with the same content. */
  change: 'added' | 'modified' | 'touched' | 'none';
  mtime: number;
  /** If it only grew: its size before. */
  appendedAt?: number;
  /** The user named it with `--metrics` or `--params`, or in `.vio.ini`. */
  isChosen?: boolean;
  /** The command line names it as a file of settings. */
  isArgument?: boolean;
}

export interface ReadFile extends ValueFile {
  path: string;
  reading: Reading;
  /** Warnings, to be given if the file turns out to be this run's business. */
  problems: string[];
}

/** Never fails over a file. What is wrong with one is in its `problems`. */
export async function readFiles(files: readonly ValueFile[]): Promise<ReadFile[]> {
  if (files.length === 0) return [];
  const [{ readFile }, { readLog }] = await Promise.all([import('./readers/readers'), import('./readers/log')]);
  return mapConcurrently(files, 4, async (file) => {
    const { content, role, trust, appendedAt } = file;
    const { path } = content;
    const problems = new Set<string>();
    const request = { content, role, appendedAt, note: (problem: string) => problems.add(`${path}: ${problem}.`) };
    try {
      const reading = await (trust === 'log'
        ? readLog({ ...request, trust: 'usual' })
        : readFile({ ...request, trust }));
      return { ...file, path, reading, problems: reading.isEmpty && trust !== 'named' ? [] : [...problems] };
    } catch (error) {
      if (isKind(error, 'interrupted')) throw error;
      const isExpected = file.isChosen || (trust === 'named' && role === 'metrics');
      const isWorthSaying = error instanceof NotValuesError ? isExpected : trust === 'named' || trust === 'usual';
      const warning = `No ${role === 'metrics' ? role : 'parameters'} were read from ${path}: ${causeOf(error)}.`;
      return { ...file, path, reading: new Reading(), problems: isWorthSaying ? [warning] : [] };
    }
  });
}

/** `metrics.json`, but not `metrics.val.json`. */
export function isMainFile(path: string): boolean {
  return /^(metrics|params|config)\.[^.]+$/i.test(baseName(path));
}

/** Nearest the top first. Within a folder: `metrics` and `params`, then `config`, then the rest, each by format. */
export function inPrecedence<T extends ValueFile>(files: readonly T[]): T[] {
  const extensions = [...FORMATS.keys()];
  return files
    .map((file) => {
      const { path } = file.content;
      const name = isMainFile(path) ? Number(/^config/i.test(baseName(path))) : 2;
      return { file, path, rank: path.split('/').length * 1000 + name * 100 + extensions.indexOf(extensionOf(path)) };
    })
    .sort((a, b) => a.rank - b.rank || (a.path < b.path ? -1 : 1))
    .map(({ file }) => file);
}
