import type { Content } from '../../base/content';
import { KiB, MiB } from '../../base/limits';
import { InvalidZip, readZipDirectory, startsAsZip, zipDataOffset } from '../../codec/zip';
import { Malformed } from '../../compare/result';
import { readNpy } from '../../compare/tensors/numpy';
import { readSafetensors } from '../../compare/tensors/safetensors';
import type { Entry } from '../../snapshot/entry';

/** Where a file has an array of numbers. Nothing but the saving of space depends on this being right. */
export interface TensorPlace {
  /** The same in related checkpoints. */
  name: string;
  offset: number;
  bytes: number;
}

/** A smaller file would not save what a stack of its own costs. */
const SMALLEST_FILE = 128 * KiB;
/** From this size on, a file is looked into whatever its name. */
const LARGE_FILE = 8 * MiB;
const CHECKPOINT_NAME = /\.(safetensors|sft|pt|pth|pth\.tar|ckpt|bin|npy|npz)$/i;
const BLOCK_BYTES = 128 * KiB;
/** Splitting fewer bytes into planes costs more than it saves. */
export const SMALLEST_TENSOR = 512;

export function mayHoldTensors({ path, size }: Entry): boolean {
  return size >= LARGE_FILE || (size >= SMALLEST_FILE && CHECKPOINT_NAME.test(path));
}

/** In file order. None, unless the content is safetensors, .npy, or a zip with stored members as PyTorch and NumPy write. */
export async function findTensors(content: Content): Promise<TensorPlace[]> {
  try {
    const all = await readAnyFormat(inBlocks(content));
    return all.filter(({ bytes }) => bytes >= SMALLEST_TENSOR);
  } catch (error) {
    if (error instanceof Malformed || error instanceof InvalidZip) return [];
    throw error;
  }
}

/** A read from a store decompresses a whole frame, and the readers of headers make several small ones close together. */
function inBlocks(content: Content): Content {
  const blocks = new Map<number, Promise<Buffer>>();
  const read = async (offset: number, length: number) => {
    const within = offset % BLOCK_BYTES;
    if (within + length > BLOCK_BYTES) return content.read(offset, length);
    const start = offset - within;
    if (!blocks.has(start)) blocks.set(start, content.read(start, BLOCK_BYTES));
    return (await blocks.get(start)!).subarray(within, within + length);
  };
  return { ...content, read };
}

async function readAnyFormat(content: Content): Promise<TensorPlace[]> {
  const opening = await content.read(0, 9);
  if (startsAsZip(opening)) return readZip(content);
  if (opening.toString('latin1', 0, 6) === '\x93NUMPY') {
    const { data } = await (await readNpy(content)).tensors[0]!.open();
    return [{ name: 'array', offset: content.size - data.size, bytes: data.size }];
  }
  // safetensors has no signature. It starts with the length of its header in eight bytes, and the header is JSON.
  if (opening.toString('latin1', 8) !== '{') return [];
  const dataStart = 8 + Number(opening.readBigUInt64LE());
  const tensors: TensorPlace[] = [];
  for (const { name, position, open } of (await readSafetensors(content)).tensors) {
    tensors.push({ name, offset: dataStart + position, bytes: (await open()).data.size });
  }
  return tensors;
}

/** A member of an .npz counts as one tensor with its header, whose length is a whole number of elements. */
async function readZip(content: Content): Promise<TensorPlace[]> {
  const members = await readZipDirectory(content);
  const [first, second] = members;
  if (!first) return [];
  // Reading each member's header would mean decompressing most of the file. So a member's place is counted back from the
  // next one's, with as many bytes between them as there are after the first.
  const trailer = second ? second.headerOffset - (await zipDataOffset(content, first)) - first.packedSize : 0;
  const tensors: TensorPlace[] = [];
  let end = 0;
  for (const [position, member] of members.entries()) {
    if (member.method !== 'stored') continue;
    const next = members[position + 1];
    const offset = next ? next.headerOffset - trailer - member.size : await zipDataOffset(content, member);
    if (offset < end || offset + member.size > content.size) continue;
    end = offset + member.size;
    // PyTorch puts all members into a folder that it names after the file, such as `epoch-3/data/0`.
    tensors.push({ name: member.name.replace(/^[^/]*\/(?=data\/)/, ''), offset, bytes: member.size });
  }
  return tensors;
}
