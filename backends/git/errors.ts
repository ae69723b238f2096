import { VioError } from '../../src/base/errors';
import { hideCredentials } from '../address';
import type { Remote } from './remote';

const DECLINED = /^\s*(remote:|!).*(declined|\bprotected\b)/m;
const TOO_LARGE = /(HTTP|error:) 413\b|entity too large|exceeds maximum allowed size/i;
const OTHER_OWNER = /dubious ownership|unsafe repository/;
const LOGIN =
  /authentication (failed|required)|could not read (username|password)|permission denied \(|host key verification|error: 40[13]|access denied|authorization error|credentials for .* not found/i;
const NO_REPOSITORY = /does not appear to be a git repository|repository .*not found|not a git repository|error: 404/i;
const UNREACHABLE =
  /could not resolve|failed to connect|couldn't connect|connection refused|no route|unreachable|no such host/i;
const DISK = /no space left|quota exceeded|read-only file system|permission denied|insufficient permission/i;
const BUSY = /(error:|HTTP) (5\d\d|429)|server error|rate limit/i;
const CUT =
  /timed? ?out|connection (reset|closed)|closed by|hung up|early EOF|unexpected (disconnect|EOF)|: EOF|broken pipe|RPC failed|empty reply|(recv|send) failure|too slow|transfer closed/i;
const LOCKED = /(cannot|failed to) lock|failed to update ref/i;
const PASSING = new RegExp([BUSY, CUT, LOCKED].map(({ source }) => source).join('|'), 'i');
const PROGRESS =
  /^(remote: )?\w+ (LFS )?(objects|deltas):|^(remote: )?Total |^(To|From|Done|Downloading|Delta|hint:|warning:)/;

/** The host would refuse this upload on top of any other commit too. */
export class TooLarge extends VioError {}

export function isBusyAnswer(output: string): boolean {
  return BUSY.test(output);
}

/** Words the failure of a git command that talks to the remote. */
export function explain({ address, url, kind }: Remote, action: string, output: string): VioError {
  const text = hideCredentials(output);
  const lines = text
    .split(/[\r\n]+/)
    .map((line) => line.trim())
    .filter((line) => line && !PROGRESS.test(line));
  const said = (pattern: RegExp) =>
    (lines.find((line) => pattern.test(line)) ?? lines[0] ?? 'git ended without a word')
      .replace(/^((remote|fatal|error): *)+/i, '')
      .replace(/\.$/, '')
      .slice(0, 300);
  const hint = `Check that \`git ls-remote ${hideCredentials(url)}\` works outside the project.`;

  if (TOO_LARGE.test(text)) {
    const otherKind = kind === 'git' ? 'a git-lfs store' : 'another kind of store';
    return new TooLarge('failed', `${address} refused the upload as too large: ${said(TOO_LARGE)}.`, {
      hint: `Raise the limit of the host or of the proxy before it, use its ssh address, or use ${otherKind}.`,
    });
  }
  if (DECLINED.test(text)) {
    return new VioError('failed', `${address} refused the push: ${said(/^remote: /)}.`, {
      hint: "Check the host's rules for the branch, and its limits on size.",
    });
  }
  if (OTHER_OWNER.test(text)) {
    const where = url.startsWith('/') ? '' : ' on the server';
    return new VioError('failed', `${address} belongs to another user, so git refuses it: ${said(OTHER_OWNER)}.`, {
      hint: `If you trust its owner, run${where}: ${/git config .*safe\.directory.*/.exec(text)?.[0] ?? 'git help config'}`,
    });
  }
  if (LOGIN.test(text)) return new VioError('failed', `${address} refused the credentials: ${said(LOGIN)}.`, { hint });
  if (NO_REPOSITORY.test(text)) {
    return new VioError('failed', `There is no git repository at ${address}.`, {
      hint: 'Check the address and your access, or create the repository on its host.',
    });
  }
  if (UNREACHABLE.test(text))
    return new VioError('transient', `Cannot reach ${address}: ${said(UNREACHABLE)}.`, { hint });
  if (DISK.test(text)) return new VioError('failed', `Cannot ${action} ${address}: ${said(DISK)}.`);
  const mayPass = PASSING.test(text) || lines.length === 0;
  return new VioError(mayPass ? 'transient' : 'failed', `Cannot ${action} ${address}: ${said(PASSING)}.`, { hint });
}
