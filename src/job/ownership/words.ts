import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { KiB } from '../../base/limits';

/** A job names its folder when it starts or when it ends. */
const BYTES_AT_EACH_END = 256 * KiB;
const MOST_WORDS = 2000;
const SEPARATORS = /[\s'"`,;()[\]{}<>|]+/;
// biome-ignore lint/suspicious/noControlCharactersInRegex: colours start with an escape.
const COLOURS = /\x1b\[[\d;]*m/g;

/** The arguments, and the parts of those such as `--out=DIR` or a shell's command line. */
export function argumentWords(args: readonly string[]): string[] {
  return [...new Set(args.flatMap((argument) => [argument, ...argument.split(SEPARATORS)]).flatMap(withValue))];
}

/** The words of a console that may be paths or names of runs. Plain words and numbers are left out. */
export function consoleWords(file: string): string[] {
  const mayBePath = (word: string) =>
    /\/|\.[a-z]{2}|\d{6}|\d[-_]\d+[-_]\d|[a-z][-_]?\d/i.test(word) && !/^[-\d.e]*\/[\d.]*$/.test(word);
  const words = endsOf(file).replace(COLOURS, '').split(SEPARATORS);
  const all = [...new Set(words.flatMap(withValue).map((word) => word.replace(/[.:!]+$/, '')))].filter(mayBePath);
  return all.length > MOST_WORDS ? [...all.slice(0, MOST_WORDS / 2), ...all.slice(-MOST_WORDS / 2)] : all;
}

/** `--out=runs/7` also gives `runs/7`. */
function withValue(word: string): string[] {
  const value = /^[^=:/]*[=:](.+)/s.exec(word)?.[1];
  return value === undefined ? [word] : [word, value];
}

function endsOf(file: string): string {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(file, 'r');
    const { size } = fstatSync(descriptor);
    const offsets = size > BYTES_AT_EACH_END ? [0, size - BYTES_AT_EACH_END] : [0];
    const bytes = Buffer.alloc(Math.min(size, BYTES_AT_EACH_END));
    return offsets.map((at) => bytes.toString('utf8', 0, readSync(descriptor!, bytes, 0, bytes.length, at))).join('\n');
  } catch {
    // The job has printed nothing yet, or has just been saved.
    return '';
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
