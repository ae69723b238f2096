import { createHash, type Hash } from 'node:crypto';
import fs from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { later } from '../../src/base/concurrency';
import { MiB } from '../../src/base/limits';
import { type Body, piecesOf } from '../backend';
import { type RetryOptions, retry } from '../retry';
import { remove } from './cache';
import { type Entry, type Info, LARGE_BLOB } from './layout';
import { formatPointer, inTurn, uploadObject } from './lfs';
import type { Repository } from './repository';

/** GitHub refuses a plain blob of 100 MB and warns from 50. */
export const PART_SIZES = { plain: 45 * MiB, lfs: 64 * MiB };

export interface Staging extends RetryOptions {
  repository: Repository;
  lfs: boolean;
  partSize: number;
}

/**
 * Writes an object's files for the next commit. An LFS part is uploaded while the next one is written, so the disk holds
 * two at most. The branch points to the uploaded parts only after the flush.
 */
export async function stage(key: string, body: Body, staging: Staging): Promise<Entry> {
  const { repository, lfs } = staging;
  const parts: Part[] = [];
  let uploading: Promise<void> | undefined;
  try {
    for await (const { file, size, hash } of cutIntoParts(body, staging)) {
      const position = parts.push({ file, size }) - 1;
      if (!hash || size === 0) continue;
      const pointer = { oid: hash.digest('hex'), size };
      await uploading;
      const upload = () => inTurn(pointer, () => uploadObject(repository, file, pointer));
      const replaceWithPointer = () => {
        parts[position] = stageText(repository, formatPointer(pointer), file);
      };
      uploading = later(retry(upload, staging).then(replaceWithPointer));
    }
    await uploading;
  } catch (error) {
    await uploading?.catch(() => {});
    for (const { file } of parts) remove(file);
    throw error;
  }
  const info: Info = {
    sizes: !lfs && parts.some(({ size }) => size >= LARGE_BLOB) ? parts.map(({ size }) => size) : undefined,
    time: key.startsWith('state/') ? Date.now() : undefined,
  };
  return { parts, info: info.sizes || info.time ? stageText(repository, `${JSON.stringify(info)}\n`) : undefined };
}

function stageText(repository: Repository, text: string, file = repository.scratchFile()): Part {
  try {
    // Removed first, because git-lfs may have made a hard link to it.
    fs.rmSync(file, { force: true });
    fs.writeFileSync(file, text);
  } catch (error) {
    throw repository.unwritable(error);
  }
  return { file, size: Buffer.byteLength(text) };
}

interface Part {
  file: string;
  size: number;
  hash?: Hash;
}

async function* cutIntoParts(body: Body, { repository, lfs, partSize }: Staging): AsyncIterable<Part> {
  const failed = (error: unknown) => Promise.reject(repository.unwritable(error));
  const begin = async (): Promise<Part & { handle: FileHandle }> => {
    const file = repository.scratchFile();
    return {
      file,
      size: 0,
      hash: lfs ? createHash('sha256') : undefined,
      handle: await open(file, 'wx').catch(failed),
    };
  };
  let part = await begin();
  try {
    for await (const piece of piecesOf(body)) {
      for (let offset = 0; offset < piece.length; ) {
        if (part.size === partSize) {
          await part.handle.close().catch(failed);
          yield part;
          part = await begin();
        }
        const bytes = piece.subarray(offset, offset + partSize - part.size);
        part.hash?.update(bytes);
        await part.handle.writeFile(bytes).catch(failed);
        part.size += bytes.length;
        offset += bytes.length;
      }
    }
    await part.handle.close().catch(failed);
  } catch (error) {
    await part.handle.close().catch(() => {});
    remove(part.file);
    throw error;
  }
  yield part;
}
