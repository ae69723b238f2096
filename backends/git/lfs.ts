import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { VioError } from '../../src/base/errors';
import { remove } from './cache';
import { explain } from './errors';
import { copyFromRepository, copyIntoRepository } from './local-lfs';
import { isLocal } from './remote';
import type { Repository } from './repository';
import { lfsProgressFile, REMOTE_NAME } from './settings';

/** What the branch holds in place of an LFS object: its SHA-256 and its size. */
export interface Pointer {
  oid: string;
  size: number;
}

type Download = 'done' | 'missing' | 'damaged';

export const LARGEST_POINTER = 1024;
/**
 * The host says so when it is asked where the object is, or the download itself answers 404. A 404 for the question
 * (a "batch response") means that the host has no LFS for this repository.
 */
const OBJECT_MISSING =
  /remote missing object|\[404\]|\[410\]|object does not exist|(?<!batch response: )Repository or object not found/i;
const OBJECT_DAMAGED = /expected OID|invalid hash|downloaded file failed checks/i;

export function formatPointer({ oid, size }: Pointer): string {
  return `version https://git-lfs.github.com/spec/v1\noid sha256:${oid}\nsize ${size}\n`;
}

export function parsePointer(bytes: Buffer): Pointer | undefined {
  const [, oid, size] = /^version \S+\noid sha256:([\da-f]{64})\nsize (\d{1,15})\n$/.exec(bytes.toString()) ?? [];
  return oid ? { oid, size: Number(size) } : undefined;
}

/** Uploads a file as an LFS object. The file is in its place again afterwards. */
export async function uploadObject(repository: Repository, file: string, pointer: Pointer): Promise<void> {
  if (isLocal(repository.remote)) return copyIntoRepository(repository.remote.url, objectKey(pointer), file);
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

/** Fetches the object that holds a part of `key` into a file. */
export async function downloadObject(
  repository: Repository,
  pointer: Pointer,
  key: string,
  file: string,
): Promise<void> {
  const { address } = repository.remote;
  const download = isLocal(repository.remote) ? copyFromDisk : downloadFromHost;
  const outcome = await download(repository, pointer, file);
  if (outcome === 'missing')
    throw new VioError('missing', `The LFS object of ${key} is missing from the store ${address}.`);
  if (outcome === 'damaged') {
    throw new VioError('damaged', `The LFS object of ${key} in the store ${address} does not match its hash.`);
  }
}

async function copyFromDisk({ remote }: Repository, pointer: Pointer, file: string): Promise<Download> {
  const hash = await copyFromRepository(remote.url, objectKey(pointer), file);
  if (hash === undefined) return 'missing';
  return hash === pointer.oid ? 'done' : 'damaged';
}

async function downloadFromHost(repository: Repository, pointer: Pointer, file: string): Promise<Download> {
  const path = objectPath(repository, pointer);
  const input = formatPointer(pointer);
  const { ok, stderr } = await repository.run(['lfs', 'smudge'], { input, output: 'ignore', remote: true });
  if (ok && fs.existsSync(path)) {
    fs.renameSync(path, file);
    return 'done';
  }
  remove(path);
  if (OBJECT_MISSING.test(stderr)) return 'missing';
  if (OBJECT_DAMAGED.test(stderr)) return 'damaged';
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
