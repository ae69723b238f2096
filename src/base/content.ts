/** A file to read, in a snapshot or on disk. */
export interface Content {
  /** As text, with `/` between folders. */
  path: string;
  size: number;
  /** Each call is costly in a remote store: ask for a few MiB at a time. Shorter only at the end of the file. */
  read(offset: number, length: number): Promise<Buffer>;
}

export function contentOf(path: string, bytes: Buffer): Content {
  return { path, size: bytes.length, read: async (offset, length) => bytes.subarray(offset, offset + length) };
}
