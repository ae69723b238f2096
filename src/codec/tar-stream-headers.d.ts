declare module 'tar-stream/headers' {
  interface Header {
    name: string;
    linkname?: string | null;
    type: string | null;
    mode: number;
    uid: number;
    gid: number;
    size: number;
    mtime: Date;
  }
  /** Null if the names do not fit a ustar header. */
  export function encode(header: Header): Buffer | null;
  /** Null for a block of zeros. */
  export function decode(block: Buffer, encoding: string, allowUnknownFormat: boolean): Header | null;
}
