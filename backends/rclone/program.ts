import { VioError } from '../../src/base/errors';
import { shellQuote } from '../../src/base/text';
import { hideCredentials } from '../address';
import { lastLineOf } from '../pipe';
import type { Refusal } from '../sftp/connection';
import type { SftpServer } from '../sftp/link';

/** Flags beat the RCLONE_* variables, which the user may have set for other work. */
export const COMMON_FLAGS = [
  // Its stdin is not the terminal.
  '--ask-password=false',
  '--progress=false',
  // A bucket's listing then gives the times, without a request for each object.
  '--use-server-modtime',
];
const SERVE_FLAGS = [
  // A file is with the provider once it is closed, and not only in a cache on this machine.
  '--vfs-cache-mode=off',
  // Other writers' changes must show at once.
  '--dir-cache-time=0',
  '--poll-interval=0',
  // rclone handles several writes at once, and by default fails one that waits over a second for its turn.
  '--vfs-write-wait=1h',
  // No reading ahead of the range that was asked for.
  '--buffer-size=0',
];
/** rclone has time-outs of its own, and says nothing while a provider finishes or renames a large file. */
const SILENCE_LIMIT = 30 * 60_000;
/** A remote's name, or `:` and a provider's; options after a comma; a colon; and a path. */
const REMOTE_PATH = /^:?[^-:,/\p{Cc}][^:,/\p{Cc}]*(,\P{Cc}*)?:\P{Cc}*$/u;
const PASSING =
  /time(d )?out|connection (reset|refused|lost)|broken pipe|unexpected EOF|no such host|unreachable|temporar|try again|too many requests|rate ?limit|slow ?down|(status|code|error):? (429|50[0234])\b/i;

/** Returns `REMOTE:PATH`, as rclone takes it. Without the colon, rclone would take it for a local path. */
export function remotePathOf(location: string): string {
  const remotePath = location.slice('rclone:'.length);
  if (REMOTE_PATH.test(remotePath)) return remotePath;
  throw new VioError('usage', `${JSON.stringify(hideCredentials(location))} is not an rclone address.`, {
    hint: 'Write rclone:REMOTE:PATH, with a remote that `rclone listremotes` shows.',
  });
}

/** `rclone serve sftp --stdio`, which serves a folder of any remote over SFTP, and listens on no port. */
export function rcloneServer(location: string): SftpServer {
  const remotePath = remotePathOf(location);
  const address = hideCredentials(location);
  return {
    name: address,
    root: '/',
    mayPrompt: false,
    silenceLimit: SILENCE_LIMIT,
    replacesAtomically: false,
    hangsAfterFailedWrite: true,
    command: () => ['rclone', 'serve', 'sftp', '--stdio', ...COMMON_FLAGS, ...SERVE_FLAGS, '--', remotePath],
    notInstalled,
    unexpectedOutput: (text) => rcloneFailure(location, `open ${address}`, `it printed ${JSON.stringify(text)}`),
    failedToStart: (status, stderr) => rcloneFailure(location, `open ${address}`, stderr || `status ${status}`),
    explain: (action, refusal) => rcloneFailure(location, action, causeOf(refusal)),
  };
}

/** When an upload fails, rclone tells its client only of a closed pipe, and prints the cause. */
function causeOf({ message, stderr }: Refusal): string {
  if (!message.includes('closed pipe')) return message;
  return [...stderr().matchAll(/Rcat failed: (.*)/g)].at(-1)?.[1] ?? message;
}

export function notInstalled(): VioError {
  return new VioError('failed', 'rclone was not found.', {
    hint: 'Install it, for example with `apt install rclone` or `brew install rclone`.',
  });
}

/** `output` is rclone's stderr, or the text of one of its errors. */
export function rcloneFailure(location: string, action: string, output: string): VioError {
  const shown = hideCredentials(location).slice('rclone:'.length);
  // rclone repeats the address, plain or quoted, and the options in it may be passwords.
  const remotePath = remotePathOf(location);
  const withoutOptions = output.replaceAll(JSON.stringify(remotePath), () => shown).replaceAll(remotePath, () => shown);
  const said = lastLineOf(withoutOptions.replace(/\n\t/g, ' ')).replace(/^[\d/]+ [\d:]+ ([A-Z]+ *: )?/, '');
  const hint = hintFor(output) ?? `Check that \`rclone lsf ${shellQuote(shown)}\` works.`;
  return new VioError(PASSING.test(said) ? 'transient' : 'failed', `Cannot ${action}: rclone: ${said}.`, { hint });
}

function hintFor(output: string): string | undefined {
  if (/didn't find section in config/.test(output)) {
    return 'This machine has no remote of that name. `rclone listremotes` shows them, and `rclone config` adds one.';
  }
  if (/unable to decrypt configuration/.test(output)) return 'Set RCLONE_CONFIG_PASS or RCLONE_PASSWORD_COMMAND.';
  if (/unknown (flag|command)/.test(output)) return 'Upgrade rclone. vio is tested with version 1.60.';
  return undefined;
}
