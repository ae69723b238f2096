// Parquet cells are compared as text in a notation like JSON's. Strings are quoted, so that `"1"` is not the number 1
// and `"null"` is not a missing value.
import type { ParquetParsers, SchemaElement } from 'hyparquet';
import { deltaOf, type Tolerance, valuesAreClose } from '../tolerance';
import type { CellJudge } from './grids';

/** A double holds this many decimal digits without loss. */
const EXACT_DIGITS = 15;
/** Splits a list or a struct into its strings, its punctuation and the numbers between them. */
const STRING_OR_PUNCTUATION = /("[^"\\]*(?:\\.[^"\\]*)*"|[[\]{}, ]+)/;

/** hyparquet's own parsers round times to milliseconds and numbers in JSON to doubles, which would hide changes. */
export const EXACT_PARSERS: Partial<ParquetParsers> = {
  timestampFromMilliseconds: (time) => timestampText(time, 3),
  timestampFromMicroseconds: (time) => timestampText(time, 6),
  timestampFromNanoseconds: (time) => timestampText(time, 9),
  dateFromDays: (days) => new Date(days * 86_400_000).toJSON()?.split('T')[0] ?? `day ${days}`,
  stringFromBytes: utf8,
  jsonFromBytes: utf8,
};

/** Changes a schema element so that hyparquet returns the stored value where it would round it or refuse it. */
export function withoutLossyConversion(element: SchemaElement): SchemaElement {
  const isUnsupported = element.converted_type === 'INTERVAL' || element.converted_type === 'BSON';
  return isLongDecimal(element) || isUnsupported ? { ...element, converted_type: undefined } : element;
}

/** `element` is the column's, as the file has it. */
export function cellText(value: unknown, element?: SchemaElement): string {
  if (value === null || value === undefined) return 'null';
  if (element && isLongDecimal(element) && !Array.isArray(value)) return decimalText(value, element.scale ?? 0);
  if (typeof value === 'number' && element?.type === 'FLOAT') return float32Text(value);
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value !== 'object') return String(value);
  if (value instanceof Uint8Array) return `0x${Buffer.from(value).toString('hex')}`;
  if (value instanceof Date) return JSON.stringify(value);
  if (Symbol.iterator in value) return `[${Array.from(value as unknown[], (item) => cellText(item)).join(', ')}]`;
  const fields = Object.entries(value).map(([name, field]) => `${JSON.stringify(name)}: ${cellText(field)}`);
  return `{${fields.join(', ')}}`;
}

/** The tolerance also applies to each number inside a list or a struct. */
export function parquetJudge(tolerance: Tolerance): CellJudge {
  return (before, after) => {
    if (!/^[[{]/.test(before)) {
      return valuesAreClose(before, after, tolerance) ? 'same' : { delta: deltaOf(before, after) };
    }
    const [a, b] = [before.split(STRING_OR_PUNCTUATION), after.split(STRING_OR_PUNCTUATION)];
    const areClose = a.length === b.length && a.every((part, at) => valuesAreClose(part, b[at], tolerance));
    return areClose ? 'same' : { delta: undefined };
  };
}

function isLongDecimal({ converted_type, precision = 0 }: SchemaElement): boolean {
  return converted_type === 'DECIMAL' && precision > EXACT_DIGITS;
}

/** A decimal is stored without its point, as an integer or as that integer's big-endian bytes. */
function decimalText(stored: unknown, scale: number): string {
  const integer =
    stored instanceof Uint8Array
      ? BigInt.asIntN(stored.length * 8, BigInt(`0x0${Buffer.from(stored).toString('hex')}`))
      : BigInt(stored as bigint);
  const digits = String(integer < 0n ? -integer : integer).padStart(scale + 1, '0');
  const point = digits.length - scale;
  return `${integer < 0n ? '-' : ''}${digits.slice(0, point)}${scale > 0 ? '.' : ''}${digits.slice(point)}`;
}

/** Gives `0.1` for the float that is 0.10000000149011612 as a double. Nine digits tell any two floats apart. */
function float32Text(value: number): string {
  const short = Number(value.toPrecision(7));
  return String(Math.fround(short) === value ? short : Number(value.toPrecision(9)));
}

/** `time` counts from 1970 in units of `10 ** -digits` seconds. */
function timestampText(time: bigint, digits: number): string {
  const perSecond = 10n ** BigInt(digits);
  const fraction = ((time % perSecond) + perSecond) % perSecond;
  const seconds = (time - fraction) / perSecond;
  const whole = new Date(Number(seconds) * 1000).toJSON()?.replace('.000Z', '') ?? `second ${seconds}`;
  return fraction === 0n ? whole : `${whole}.${String(fraction).padStart(digits, '0').replace(/0+$/, '')}`;
}

function utf8(bytes: Uint8Array | undefined): string | undefined {
  return bytes && Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString();
}
