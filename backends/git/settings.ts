import { join } from 'node:path';
import type { Remote } from './remote';

export const REMOTE_NAME = 'vio-remote';

const SETTINGS = [
  'core.fsmonitor=false',
  'core.bigFileThreshold=1m',
  'core.packedGitLimit=64m',
  'core.packedGitWindowSize=16m',
  'pack.compression=0',
  'fastimport.unpackLimit=0',
  'fetch.unpackLimit=1',
  'fetch.writeCommitGraph=false',
  'gc.auto=0',
  'maintenance.auto=false',
  'protocol.ext.allow=never',
  'push.negotiate=false',
  'http.lowSpeedLimit=1',
  'http.lowSpeedTime=300',
  // Within the private repository, whatever the user's config says.
  'lfs.storage=lfs',
  'lfs.locksverify=false',
  'lfs.allowincompletepush=false',
  'lfs.skipdownloaderrors=false',
  'lfs.fetchinclude=',
  'lfs.fetchexclude=',
  'lfs.transfer.maxretries=1',
];
/** Variables that describe the user's repository, or would make git-lfs skip a download. */
const NOT_INHERITED =
  /^GIT_(DIR|WORK_TREE|INDEX_FILE|COMMON_DIR|NAMESPACE|ALTERNATE_OBJECT_DIRECTORIES|SHALLOW_FILE|GRAFT_FILE|QUARANTINE_PATH|PREFIX|CONFIG|LFS_SKIP_.*)$/;

/** The `-c` options of every command in the private repository in `folder`. They beat the user's own config. */
export function settingsFor(remote: Remote, folder: string, extra: string[]): string[] {
  const own = [
    // git-lfs installs its hooks wherever this points.
    `core.hooksPath=${join(folder, 'hooks')}`,
    `remote.${REMOTE_NAME}.url=${remote.url}`,
    `remote.lfsdefault=${REMOTE_NAME}`,
  ];
  return [...SETTINGS, ...own, ...extra].flatMap((setting) => ['-c', setting]);
}

export function environmentFor(folder: string, objects: string): NodeJS.ProcessEnv {
  return {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !NOT_INHERITED.test(name))),
    LC_ALL: 'C',
    GIT_DIR: folder,
    GIT_OBJECT_DIRECTORY: objects,
    GIT_LFS_FORCE_PROGRESS: '1',
    GIT_LFS_PROGRESS: lfsProgressFile(folder),
  };
}

export function lfsProgressFile(folder: string): string {
  return join(folder, 'lfs-progress');
}
