// The LFS objects of a store repository on this machine are copied by vio, to and from where git-lfs keeps them.
// git-lfs's own copy has no fsync, leaves a damaged object in place, and fails under `safe.bareRepository=explicit`.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { join, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { cannot, isAbsent } from '../../src/base/errors';
import { MiB } from '../../src/base/limits';
import { git, OTHER_REPOSITORY } from '../../src/git/run';
import { PosixBackend } from '../posix';

/** `objectKey` is the object's path below the repository's folder `lfs`. */
export async function copyIntoRepository(repository: string, objectKey: string, file: string): Promise<void> {
  const folder = new PosixBackend(await lfsFolderOf(repository));
  await folder.create();
  await folder.put(objectKey, fs.createReadStream(file, { highWaterMark: MiB }));
}

/** Returns the SHA-256 of what it copied, or undefined if there is no such object. */
export async function copyFromRepository(
  repository: string,
  objectKey: string,
  file: string,
): Promise<string | undefined> {
  const source = join(await lfsFolderOf(repository), objectKey);
  const hash = createHash('sha256');
  const input = fs.createReadStream(source, { highWaterMark: MiB }).on('data', (piece) => hash.update(piece));
  try {
    await pipeline(input, fs.createWriteStream(file));
    return hash.digest('hex');
  } catch (error) {
    if (isAbsent(error) && !fs.existsSync(source)) return undefined;
    throw cannot(`copy ${source} to the cache`, error);
  }
}

async function lfsFolderOf(repository: string): Promise<string> {
  // The places where git itself looks for the repository of a path.
  const candidates = [`${repository}/.git`, repository, `${repository}.git/.git`, `${repository}.git`];
  const gitFolder = candidates.find((path) => fs.existsSync(path)) ?? repository;
  const common = await git('/', ['rev-parse', '--git-common-dir'], {
    env: { ...OTHER_REPOSITORY, GIT_DIR: gitFolder },
  });
  return resolve('/', common.toString().replace(/\n$/, ''), 'lfs');
}
