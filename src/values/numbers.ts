import type { Value } from '../snapshot/snapshot';

const DECIMAL = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i;

/** The number that a value is or spells, NaN and the infinities included. */
export function numberOf(value: Value | undefined): number | undefined {
  if (typeof value === 'number') return value;
  if (typeof value !== 'string') return undefined;
  if (DECIMAL.test(value)) return isShortHash(value) ? undefined : Number(value);
  if (/^[-+]?nan$/i.test(value)) return Number.NaN;
  if (/^[-+]?inf(inity)?$/i.test(value)) return value.startsWith('-') ? -Infinity : Infinity;
  return undefined;
}

/** A hash such as `80e5005` has the form of a number, but nobody writes a number like that. */
export function isShortHash(text: string): boolean {
  return /^\d+e\d+$/i.test(text) && (text.length >= 7 || !Number.isFinite(Number(text)));
}

const WRAPPED = /^(?:(?:np|numpy|tf)\.)?(?:tensor|array|float\d*|int\d*)\(\[*([^,()[\]]+)\]*(?:, ?[a-z_]+=.*)?\)$/i;

/** As `numberOf`, and also the forms that programs print: `93.5%` is 93.5, `tensor(0.3)` is 0.3, `1_000` is 1000. */
export function printedNumberOf(value: Value | undefined): number | undefined {
  const plain = numberOf(value);
  if (plain !== undefined || typeof value !== 'string' || value.length > 120) return plain;
  if (/^[-+]?[1-9]\d{0,2}(_\d{3})+(\.\d+)?$/.test(value)) return Number(value.replaceAll('_', ''));
  return numberOf(WRAPPED.exec(value)?.[1] ?? value.replace(/(?<=\d) ?%$/, ''));
}

/** Turns the printed forms of a number into that number, and leaves every other value as it is. */
export function withPrintedNumber(value: Value): Value {
  const number = numberOf(value) === undefined ? printedNumberOf(value) : undefined;
  return number === undefined ? value : storedNumber(number);
}

/** A number as a record holds it: as text where JSON would lose it. */
export function storedNumber(number: number | bigint): number | string {
  if (typeof number === 'number') return Number.isFinite(number) ? number : String(number);
  return Number.isSafeInteger(Number(number)) ? Number(number) : String(number);
}

/** Types text from a format without types. `007` and integers that a double would round stay text. */
export function typedValue(text: string): Value {
  const number = numberOf(text.replace(/^\u2212/, '-'));
  if (number === undefined) return /^(true|false)$/i.test(text) ? text.toLowerCase() === 'true' : text;
  const wouldChange = /^[-+]?\d+$/.test(text) && (/^[-+]?0\d/.test(text) || !Number.isSafeInteger(number));
  const overflows = !Number.isFinite(number) && /\d/.test(text);
  return wouldChange || overflows ? text : storedNumber(number);
}

/** For people: whole numbers in full, others to a few significant digits. */
export function formatNumber(number: number, digits = 4): string {
  if (Number.isSafeInteger(number) || !Number.isFinite(number)) return String(number);
  const rounded = Number(number.toPrecision(digits));
  return Math.abs(rounded) < 1e-4 || Math.abs(rounded) >= 1e9 ? rounded.toExponential() : String(rounded);
}
