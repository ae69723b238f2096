import fs from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { VioError } from '../../src/base/errors';
import { MiB } from '../../src/base/limits';
import { git, OTHER_REPOSITORY } from '../../src/git/run';
import { PosixBackend } from '../posix';
import { remove } from './cache';
import { explain } from './errors';
import { isLocal } from './remote';
import type { Repository } from './repository';
import { lfsProgressFile, REMOTE_NAME } from './settings';

export interface Pointer {
  oid: string;
  size: number;
}

export const LARGEST_POINTER = 1024;

export function formatPointer({ oid, size }: Pointer): string {
  return `version https://git-lfs.github.com/spec/v1\noid sha256:${oid}\nsize ${size}\n`;
}

export function parsePointer(bytes: Buffer): Pointer | undefined {
  const [, oid, size] = /^version \S+\noid sha256:([\da-f]{64})\nsize (\d{1,15})\n$/.exec(bytes.toString()) ?? [];
  return oid ? { oid, size: Number(size) } : undefined;
}

export async function requireLfs(repository: Repository): Promise<void> {
  if ((await repository.run(['lfs', 'version'])).ok) return;
  throw new VioError('failed', `git-lfs was not found, and the store ${repository.remote.address} needs it.`, {
    hint: 'Install it, for example with `apt install git-lfs` or `brew install git-lfs`.',
  });
}

/** The file stays where it is. */
export async function uploadObject(repository: Repository, file: string, pointer: Pointer): Promise<void> {
  if (isLocal(repository.remote)) return copyToRepository(repository.remote.url, file, pointer);
  const path = objectPath(repository, pointer);
  fs.mkdirSync(dirname(path), { recursive: true });
  fs.renameSync(file, path);
  try {
    const args = ['lfs', 'push', '--object-id', REMOTE_NAME, pointer.oid];
    const { ok, stdout, stderr } = await repository.run(args, { remote: true });
    if (!ok) throw explain(repository.remote, 'upload to', `${stderr}\n${stdout}`);
  } finally {
    fs.renameSync(path, file);
  }
}

/** To where git-lfs would put it. Its own copy has no fsync, and leaves a damaged object of that name in place. */
async function copyToRepository(path: string, file: string, pointer: Pointer): Promise<void> {
  const found = await git(path, ['rev-parse', '--git-common-dir'], { env: OTHER_REPOSITORY });
  const folder = new PosixBackend(resolve(path, found.toString().trim(), 'lfs'));
  await folder.create();
  await folder.put(objectKey(pointer), fs.createReadStream(file, { highWaterMark: MiB }));
}

export async function downloadObject(repository: Repository, pointer: Pointer, key: string, file: string) {
  const path = objectPath(repository, pointer);
  const input = formatPointer(pointer);
  const { ok, stderr } = await repository.run(['lfs', 'smudge'], { input, output: 'ignore', remote: true });
  if (ok && fs.existsSync(path)) return fs.renameSync(path, file);
  remove(path);
  const { address } = repository.remote;
  if (/remote missing object|\[404\]|\[410\]|object does not exist/i.test(stderr)) {
    throw new VioError('missing', `The LFS object of ${key} is missing from the store ${address}.`);
  }
  if (/expected OID|invalid hash|downloaded file failed checks/i.test(stderr)) {
    throw new VioError('damaged', `The LFS object of ${key} in the store ${address} does not match its hash.`);
  }
  throw explain(repository.remote, 'download from', stderr);
}

/** Grows while git-lfs moves bytes, also when it prints nothing. */
export function lfsProgress(repository: Repository): number {
  return fs.statSync(lfsProgressFile(repository.folder), { throwIfNoEntry: false })?.size ?? 0;
}

const turns = new Map<string, Promise<unknown>>();

/** git-lfs has one place for an object, so transfers of equal content take turns. */
export function inTurn<T>({ oid }: Pointer, transfer: () => Promise<T>): Promise<T> {
  const turn = (turns.get(oid) ?? Promise.resolve()).then(transfer, transfer).finally(() => {
    if (turns.get(oid) === turn) turns.delete(oid);
  }) as Promise<T>;
  turns.set(oid, turn);
  return turn;
}

function objectPath(repository: Repository, pointer: Pointer): string {
  return join(repository.folder, 'lfs', objectKey(pointer));
}

function objectKey({ oid }: Pointer): string {
  return `objects/${oid.slice(0, 2)}/${oid.slice(2, 4)}/${oid}`;
}
