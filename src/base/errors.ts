/**
 * - `usage`: the command line is wrong.
 * - `missing`: an object, snapshot or store is not there.
 * - `damaged`: bytes do not match their checksum or cannot be parsed.
 * - `transient`: the same call may succeed later.
 * - `conflict`: going on would lose someone's work.
 */
export type ErrorKind = 'failed' | 'usage' | 'missing' | 'damaged' | 'transient' | 'conflict' | 'interrupted';

/** A failure that the user can act on. The message names the cause, and the hint the next step. */
export class VioError extends Error {
  override readonly name = 'VioError';
  readonly kind: ErrorKind;
  readonly hint: string | undefined;
  /** One line each, such as the paths that stand in the way. */
  readonly details: string[];

  constructor(kind: ErrorKind, message: string, more: { hint?: string; details?: string[]; cause?: unknown } = {}) {
    super(message, { cause: more.cause });
    this.kind = kind;
    this.hint = more.hint;
    this.details = more.details ?? [];
  }
}

export function isKind(error: unknown, ...kinds: ErrorKind[]): error is VioError {
  return error instanceof VioError && kinds.includes(error.kind);
}

/** The `code` of a system error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

export function isAbsent(error: unknown): boolean {
  return codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR';
}

const SYSTEM_ERRORS: Record<string, [cause: string, hint: string]> = {
  ENOSPC: ['no space is left on the disk', 'Free some space and try again.'],
  EDQUOT: ['the disk quota is used up', 'Free some space and try again.'],
  EFBIG: ['the file is too large for this disk or for `ulimit -f`', 'Use another disk or raise the limit.'],
  EROFS: ['the disk is read-only', 'Mount it for writing or use another place.'],
  EACCES: ['permission denied', 'Check its owner and permissions.'],
  EPERM: ['permission denied', 'Check its owner and permissions.'],
  ENOENT: ['no such file or folder', 'Check the path, and that its disk is mounted.'],
  ENOTDIR: ['a part of the path is not a folder', 'Check the path.'],
  EISDIR: ['it is a folder', 'Name a file.'],
  ENAMETOOLONG: ['the path is too long for this system', 'Use a folder with a shorter path.'],
  EMFILE: ['too many files are open', 'Raise `ulimit -n` and try again.'],
  EIO: ['the disk reported an input/output error', 'Check the disk.'],
};

/** The cause in a few plain words. */
export function reasonOf(error: unknown): string {
  return SYSTEM_ERRORS[codeOf(error) ?? '']?.[0] ?? String((error as Error | undefined)?.message ?? error);
}

/** Words a system error as "Cannot ACTION: cause." A VioError passes through. */
export function cannot(action: string, error: unknown): VioError {
  if (error instanceof VioError) return error;
  const hint = SYSTEM_ERRORS[codeOf(error) ?? '']?.[1];
  return new VioError('failed', `Cannot ${action}: ${reasonOf(error)}.`, { hint, cause: error });
}
