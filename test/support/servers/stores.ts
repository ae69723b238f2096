import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { shellQuote } from '../../../src/base/text';
import { scratch } from '../scratch';
import { ONLY_SFTP } from './openssh';
import { describeNeeding } from './programs';
import { startS3 } from './s3';
import { startSshd } from './sshd';

export const STORE_KINDS = ['posix', 'git', 'git-lfs', 's3', 'ssh', 'sftp', 'rclone'];

const BUILT_VIO = [process.execPath, join(__dirname, '../../../bin/vio.js')].map(shellQuote).join(' ');

/** One that allows filters, as the large hosts do. */
export function bareRepository(path = join(scratch(), 'remote.git'), ...flags) {
  execFileSync('git', ['init', '-q', '--bare', '--template=', ...flags, path]);
  execFileSync('git', ['-C', path, 'config', 'uploadpack.allowFilter', 'true']);
  return path;
}

/**
 * Between `start` and `stop`, `fresh()` gives the `address` of a place that holds no store yet, and the `env` that a
 * vio needs to use it. `path` is where it lies on this machine, except on S3. `server` is the running S3 or ssh server.
 */
export function storesOfKind(kind) {
  return {
    kind,
    server: undefined,
    async start() {
      if (kind === 's3') this.server = await startS3();
      if (kind === 'ssh') this.server = await startSshd();
      if (kind === 'sftp') this.server = await startSshd(ONLY_SFTP);
    },
    async stop() {
      await this.server?.stop();
    },
    fresh() {
      const { server } = this;
      if (kind === 's3') return { address: `s3://${server.bucket}/${randomUUID()}`, env: server.env };
      const path = kind.startsWith('git') ? bareRepository() : join(scratch(), 'store');
      if (kind === 'rclone') return { address: `rclone:disk:${path}`, env: { RCLONE_CONFIG_DISK_TYPE: 'local' }, path };
      if (!server) return { address: kind === 'posix' ? path : `${kind}+file://${path}`, env: {}, path };
      const env = { VIO_SSH_COMMAND: server.command, VIO_SSH_VIO: BUILT_VIO };
      return { address: `${kind}://127.0.0.1:${server.port}${path}`, env, path };
    },
  };
}

/** A `describe` with that kind's server running. Its body gets the result of `storesOfKind`. */
export function describeStores(kind, title, body) {
  describeNeeding([kind], title, () => {
    const stores = storesOfKind(kind);
    beforeAll(() => stores.start(), 240_000);
    afterAll(() => stores.stop());
    body(stores);
  });
}
