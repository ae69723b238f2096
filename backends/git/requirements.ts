import { VioError } from '../../src/base/errors';
import type { Repository } from './repository';

/** The first git with `fetch --no-write-fetch-head`, a fetch without negotiation, and `extensions.objectformat`. */
const OLDEST_GIT = { major: 2, minor: 29 };

/** Fails, with what to install, unless this machine has the programs that the store needs. */
export async function requirePrograms(repository: Repository): Promise<void> {
  const { address, kind } = repository.remote;
  const version = /(\d+)\.(\d+)\S*/.exec(await repository.ask(['version']));
  if (version && isTooOld(Number(version[1]), Number(version[2]))) {
    const needed = `${OLDEST_GIT.major}.${OLDEST_GIT.minor}`;
    throw new VioError('failed', `The store ${address} needs git ${needed} or later, and this is git ${version[0]}.`, {
      hint: 'Put a newer git on PATH. On a cluster, `module load git` or conda may have one.',
    });
  }
  if (kind === 'git-lfs' && !(await repository.run(['lfs', 'version'])).ok) {
    throw new VioError('failed', `git-lfs was not found, and the store ${address} needs it.`, {
      hint: 'Install it, for example with `apt install git-lfs` or `brew install git-lfs`.',
    });
  }
}

function isTooOld(major: number, minor: number): boolean {
  return major === OLDEST_GIT.major ? minor < OLDEST_GIT.minor : major < OLDEST_GIT.major;
}
