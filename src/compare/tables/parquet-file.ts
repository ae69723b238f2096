import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import type { Compressors, FileMetaData } from 'hyparquet';
import { type Content, contentOf } from '../../base/content';
import { MiB } from '../../base/limits';
import { clip, formatBytes } from '../../base/text';
import { causeOf } from '../../values/formats';
import { Malformed } from '../result';
import { cellText, EXACT_PARSERS, withoutLossyConversion } from './parquet-cells';
import { typeOf } from './parquet-types';

export interface ParquetFile {
  rowCount: number;
  /** The values in all cells, counting each item of a list, and their bytes before compression. */
  size: { values: number; bytes: number };
  columns: Map<string, ParquetColumn>;
}

export interface ParquetColumn {
  type: string;
  /** Yields the column's values, one row group at a time. */
  read(): AsyncGenerator<ArrayLike<unknown>>;
  textOf(value: unknown): string;
}

const MAGIC = 'PAR1';
const MAX_FOOTER = 16 * MiB;
/** A file up to this size is fetched in one read, instead of one for each column of each row group. */
const MAX_READ_AT_ONCE = 16 * MiB;
/** One column of one row group is the least that can be decoded at a time. */
const MAX_CHUNK = { values: 4_000_000, bytes: 128 * MiB };

/** Node's own stop at damaged data and at a size. The Brotli of hyparquet-compressors can loop without end. */
const NODE_DECOMPRESSORS: Compressors = {
  BROTLI: (packed) => new Uint8Array(brotliDecompressSync(packed, { maxOutputLength: MAX_CHUNK.bytes })),
  GZIP: (packed) => new Uint8Array(gunzipSync(packed, { maxOutputLength: MAX_CHUNK.bytes })),
};

export async function openParquet(content: Content): Promise<ParquetFile> {
  const source =
    content.size > MAX_READ_AT_ONCE ? content : contentOf(content.path, await content.read(0, content.size));
  await checkFooter(source);
  const { parquetMetadataAsync, parquetScan, parquetSchema } = await import('hyparquet');
  const compressors = { ...(await import('hyparquet-compressors')).compressors, ...NODE_DECOMPRESSORS };
  const { file, decoding } = adapt(source);

  return decoding(async () => {
    const stored = await parquetMetadataAsync(file, { geoparquet: false });
    const metadata = { ...stored, schema: stored.schema.map(withoutLossyConversion) };
    const options = { file, metadata, compressors, parsers: EXACT_PARSERS, utf8: false, useOffsetIndex: false };

    async function* readColumn(column: string) {
      // A scan keeps the last values of each column that it read, so each column gets a scan of its own.
      const scan = await decoding(async () => parquetScan({ ...options, columns: [column] }));
      for (const range of scan.ranges) {
        const values = await decoding(async () => scan.readColumn({ column, ...range }));
        if (values.length !== range.rowEnd - range.rowStart) throw new Malformed(`column ${clip(column)} lacks rows`);
        yield values;
      }
    }
    const columns = new Map<string, ParquetColumn>();
    for (const tree of parquetSchema(stored).children) {
      const { element } = tree;
      if (typeof element.name !== 'string') throw new Malformed('a column has no name');
      if (columns.has(element.name)) throw new Malformed(`it has two columns named ${clip(element.name)}`);
      const textOf = (value: unknown) => cellText(value, element);
      columns.set(element.name, { type: typeOf(tree), read: () => readColumn(element.name), textOf });
    }
    const rowCount = stored.row_groups.reduce((rows, group) => rows + Number(group.num_rows), 0);
    return { rowCount, size: measure(stored), columns };
  });
}

/**
 * Gives hyparquet a `file` to read. Every call to hyparquet must go through `decoding`, which turns its errors into
 * `Malformed`, and throws a failure to read as it is.
 */
function adapt(source: Content) {
  // hyparquet starts reads that it may never await, and a rejected one would end the process. So a failure is kept here.
  let failure: unknown;
  const slice = async (start: number, end = source.size) => {
    try {
      if (!(start >= 0 && start <= end && end <= source.size))
        throw new Malformed('its footer points outside the file');
      return new Uint8Array(await source.read(start, end - start)).buffer;
    } catch (error) {
      failure ??= error;
      return new ArrayBuffer(0);
    }
  };
  const decoding = async <T>(decode: () => Promise<T>): Promise<T> => {
    const result = await decode().catch((error) => {
      failure ??=
        error instanceof Malformed ? error : new Malformed(`it cannot be decoded (${causeOf(error?.message)})`);
    });
    if (failure) throw failure;
    return result as T;
  };
  return { file: { byteLength: source.size, slice }, decoding };
}

/** A Parquet file ends with its footer, the footer's length in four bytes, and the magic. */
async function checkFooter(file: Content): Promise<void> {
  const ending = await file.read(Math.max(0, file.size - 8), Math.min(8, file.size));
  if (ending.toString('latin1', 4) !== MAGIC) {
    throw new Malformed('it does not end as a Parquet file does, so it may be cut off or encrypted');
  }
  if (ending.readUInt32LE() > MAX_FOOTER) throw new Malformed(`its footer is over ${formatBytes(MAX_FOOTER)}`);
}

/** Adds up the sizes that the footer gives, and refuses a file of which one piece is too large to decode. */
function measure({ row_groups }: FileMetaData): ParquetFile['size'] {
  const total = { values: 0, bytes: 0 };
  for (const group of row_groups) {
    const byColumn = new Map<string | undefined, ParquetFile['size']>();
    for (const { meta_data: chunk } of group.columns) {
      const name = chunk?.path_in_schema[0];
      const column = byColumn.get(name) ?? { values: 0, bytes: 0 };
      byColumn.set(name, column);
      for (const sum of [total, column]) {
        sum.values += Math.max(Number(chunk?.num_values), Number(group.num_rows));
        sum.bytes += Number(chunk?.total_uncompressed_size);
      }
      if (!(column.values <= MAX_CHUNK.values && column.bytes <= MAX_CHUNK.bytes)) {
        const limit = `${MAX_CHUNK.values} values or ${formatBytes(MAX_CHUNK.bytes)}`;
        throw new Malformed(`column ${clip(String(name))} has over ${limit} in one row group`);
      }
    }
  }
  return total;
}
