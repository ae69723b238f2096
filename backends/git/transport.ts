import fs from 'node:fs';
import { join } from 'node:path';
import { VioError } from '../../src/base/errors';
import { LoginMessages } from '../ssh/messages';
import { movePacks, remove } from './cache';
import { explain, isBusyAnswer } from './errors';
import { LARGE_BLOB } from './layout';
import type { Outcome, RunOptions } from './processes';
import { isLocal, isVacant, localOptions } from './remote';
import { type Repository, TIP } from './repository';
import { requirePrograms } from './requirements';
import { REMOTE_NAME } from './settings';
import { shareLogin } from './shared-login';

const FETCH = ['fetch', '--progress', '--no-tags', '--no-write-fetch-head', '--no-recurse-submodules'];
const PUSH = ['push', '--progress', '--no-verify', '--no-signed', '--no-follow-tags', '--recurse-submodules=no'];
const FILTER = `blob:limit=${LARGE_BLOB}`;
/** Given to fetches alone, so that no other command fetches a missing blob unasked. */
const PARTIAL_CLONE = [
  '-c',
  `remote.${REMOTE_NAME}.promisor=true`,
  '-c',
  `remote.${REMOTE_NAME}.partialclonefilter=${FILTER}`,
];
/** A file among the shared objects. It says that the server cannot send single blobs, so no fetch may leave any out. */
const UNFILTERED_MARK = 'unfiltered';

const NO_SINGLE_BLOBS = /unadvertised object|not our ref/;
const OTHER_HASH = /mismatched algorithms|does not support this repository's hash algorithm/;
const CACHE_DAMAGE =
  /bad object|corrupt|inflate|packed object|necessary objects|unresolved delta|index file|packfile|unable to read|not a tree/i;
/** Whatever is on stderr before the first such line came from ssh. */
const LINE_OF_GIT = /^(remote|fatal|error|warning|hint): |^From |^\w+ objects:|^[\d:.]+ \S+\.c:\d+/m;

/** Fetches from the remote into the private repository, and pushes to it. */
export class Transport {
  /** Whether the server has said that it is busy, which shows that the address is right. */
  wasBusy = false;
  private isPrepared = false;
  private loginMessages?: LoginMessages;
  private fetchingAll?: Promise<void>;

  constructor(
    private readonly repository: Repository,
    private readonly showLoginMessage?: (line: string) => void,
  ) {}

  /** Returns the branch's newest commit, if there is such a branch. This is the first call that a backend makes. */
  async fetch(): Promise<string | undefined> {
    const { repository } = this;
    await this.prepare();
    if (isVacant(repository.remote)) return undefined;
    remove(join(repository.folder, `${TIP}.lock`));
    const onStderr = this.loginMessages && relaySshLines(this.loginMessages);
    const { ok, stderr } = await this.runFetch(this.refspec, { isFiltered: !this.isUnfiltered, onStderr });
    const hasNoBranch = stderr.includes("couldn't find remote ref");
    if (!ok && !hasNoBranch) {
      this.loginMessages?.showAllButLast();
      throw this.failure('fetch from', stderr);
    }
    this.loginMessages?.showAll();
    if (hasNoBranch) return undefined;
    const commit = fs.readFileSync(join(repository.folder, TIP), 'utf8').trim();
    repository.noteTip(commit);
    return commit;
  }

  /** Gets a blob that a filtered fetch left out. */
  async fetchBlob(id: string): Promise<void> {
    if (this.isUnfiltered && (await this.repository.run(['cat-file', '-e', id])).ok) return;
    const settings = ['-c', 'fetch.negotiationAlgorithm=noop'];
    const { ok, stderr } = await this.runFetch(id, { isFiltered: true, settings });
    if (ok) return;
    if (!NO_SINGLE_BLOBS.test(stderr)) throw this.failure('fetch from', stderr);
    if (this.isUnfiltered && (await this.repository.run(['cat-file', '-e', id])).ok) return;
    this.fetchingAll ??= this.fetchAll().finally(() => (this.fetchingAll = undefined));
    await this.fetchingAll;
  }

  /** Moves the branch only if it is still at `parent`. Returns why it did not. */
  async push(commit: string, parent = ''): Promise<VioError | undefined> {
    const { repository } = this;
    const branch = `refs/heads/${repository.remote.branch}`;
    const flags = [...localOptions(repository.remote, 'receive-pack'), `--force-with-lease=${branch}:${parent}`];
    const args = [...PUSH, ...flags, REMOTE_NAME, `${commit}:${branch}`];
    const { ok, stderr } = await repository.run(args, { remote: true });
    if (!ok) return this.failure('push to', stderr);
    repository.noteTip(commit);
  }

  private get refspec(): string {
    return `+refs/heads/${this.repository.remote.branch}:${TIP}`;
  }

  private get isUnfiltered(): boolean {
    return fs.existsSync(join(this.repository.objects, UNFILTERED_MARK));
  }

  private async prepare(): Promise<void> {
    const { repository } = this;
    if (this.isPrepared) return;
    repository.open();
    await requirePrograms(repository);
    if (!isLocal(repository.remote)) {
      const url = await repository.ask(['ls-remote', '--get-url', REMOTE_NAME]);
      repository.login = await shareLogin(url, (args) => repository.ask(args));
      const { sshHost } = repository.login;
      if (sshHost) this.loginMessages = new LoginMessages(sshHost, this.showLoginMessage);
    }
    this.isPrepared = true;
  }

  /**
   * For a server that filters but sends no single blobs, as one does that speaks only git's first protocol. The fetch
   * goes into an empty repository, since git would not send again the commits that the cache has.
   */
  private async fetchAll(): Promise<void> {
    const { repository } = this;
    const empty = repository.makeEmptyRepository();
    try {
      const env = { GIT_DIR: empty, GIT_OBJECT_DIRECTORY: join(empty, 'objects') };
      const { ok, stderr } = await this.runFetch(this.refspec, { isFiltered: false, env });
      if (!ok) throw explain(repository.remote, 'fetch from', stderr);
      movePacks(env.GIT_OBJECT_DIRECTORY, repository.objects);
      fs.writeFileSync(join(repository.objects, UNFILTERED_MARK), '');
    } catch (error) {
      throw repository.unwritable(error);
    } finally {
      remove(empty);
    }
  }

  private runFetch(
    wanted: string,
    options: RunOptions & { isFiltered: boolean; settings?: string[] },
  ): Promise<Outcome> {
    const { isFiltered, settings = [], ...runOptions } = options;
    const command = isFiltered ? [...PARTIAL_CLONE, ...FETCH, `--filter=${FILTER}`] : FETCH;
    const args = [...settings, ...command, ...localOptions(this.repository.remote, 'upload-pack'), REMOTE_NAME, wanted];
    return this.repository.run(args, { ...runOptions, remote: true });
  }

  private failure(action: string, stderr: string): VioError {
    const { repository } = this;
    this.wasBusy ||= isBusyAnswer(stderr);
    if (OTHER_HASH.test(stderr)) {
      repository.switchHash();
      return new VioError('transient', `${repository.remote.address} uses another hash than expected.`);
    }
    const ownLines = stderr.split('\n').filter((line) => !line.startsWith('remote:'));
    const wasCut = ownLines.some((line) => /early EOF|disconnect/.test(line));
    const damage = ownLines.find((line) => CACHE_DAMAGE.test(line));
    if (damage && !wasCut && repository.sharesObjects) return repository.damaged(damage);
    return explain(repository.remote, action, stderr);
  }
}

/** Returns a listener for the stderr of one git command. */
function relaySshLines(messages: LoginMessages): (text: string) => void {
  let hasGitSpoken = false;
  return (text) => {
    if (hasGitSpoken) return;
    const start = text.search(LINE_OF_GIT);
    hasGitSpoken = start >= 0;
    messages.add(hasGitSpoken ? text.slice(0, start) : text);
  };
}
