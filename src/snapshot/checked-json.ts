import { VioError } from '../base/errors';
import { sha256 } from '../base/hash';
import { LIMITS } from '../base/limits';
import { formatBytes } from '../base/text';

const trailerOf = (body: Uint8Array) => Buffer.from(`,"checksum":"${sha256(body)}"}\n`);
const TRAILER_BYTES = ',"checksum":""}\n'.length + 64;

/** A JSON object on one line, whose last field is the hash of all the bytes before that field. */
export function encodeChecked(value: object): Buffer {
  const body = Buffer.from(JSON.stringify(value).slice(0, -1));
  if (body.length + TRAILER_BYTES > LIMITS.recordBytes) {
    const message = `The record would be ${formatBytes(body.length)}; the limit is ${formatBytes(LIMITS.recordBytes)}.`;
    throw new VioError('failed', message, { hint: 'Put long text into a file instead of a message or metadata.' });
  }
  return Buffer.concat([body, trailerOf(body)]);
}

export type Check = (value: unknown) => boolean;

/** Fields that `shape` does not know are kept: a later release may add some. */
export function decodeChecked<T>(bytes: Buffer, shape: Check): T {
  const body = bytes.subarray(0, Math.max(0, bytes.length - TRAILER_BYTES));
  if (!trailerOf(body).equals(bytes.subarray(body.length))) throw new VioError('damaged', 'its checksum is wrong');
  let value: unknown;
  try {
    value = JSON.parse(`${body}}`);
  } catch {
    throw new VioError('damaged', 'it is not JSON');
  }
  if (!shape(value)) throw new VioError('damaged', 'a field is missing or of the wrong type');
  return value as T;
}

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export const is = {
  text: (value: unknown) => typeof value === 'string',
  number: (value: unknown) => Number.isFinite(value),
  flag: (value: unknown) => typeof value === 'boolean',
  scalar: (value: unknown) => value === null || typeof value !== 'object',
  like: (pattern: RegExp) => (value: unknown) => typeof value === 'string' && pattern.test(value),
  optional: (check: Check) => (value: unknown) => value === undefined || value === null || check(value),
  list: (check: Check) => (value: unknown) => Array.isArray(value) && value.every(check),
  map: (check: Check) => (value: unknown) => isObject(value) && Object.values(value).every(check),
  object(fields: Record<string, Check>): Check {
    const checks = Object.entries(fields);
    return (value) => isObject(value) && checks.every(([name, check]) => check(value[name]));
  },
};
