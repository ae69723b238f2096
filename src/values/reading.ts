import type { Content } from '../base/content';
import type { Value } from '../snapshot/snapshot';
import type { Leaf } from './flatten';
import { withPrintedNumber } from './numbers';
import { Series } from './series';

export type Role = 'metrics' | 'params';

/**
 * Why a file is read, which decides how much it must prove:
 * - `named`: the user named it, or it is called `metrics.*`, `params.*` or `config.*`. It is never taken for data.
 * - `usual`: it has a usual name such as `results.csv`. It gives values unless it looks like data.
 * - `shape`: only its extension is known. It gives values if it looks like results.
 */
export type Trust = 'named' | 'usual' | 'shape';

export interface ReadRequest {
  content: Content;
  role: Role;
  trust: Trust;
  /** For a file that only grew: its size before this run added to it. */
  appendedAt?: number;
  /** Of a longer log, read only this many bytes at its end. */
  tailBytes?: number;
  /** For drawing curves: of a longer file, read this many bytes in evenly spaced excerpts. */
  sampleBytes?: number;
  /** Reports a problem that does not stop the reading. */
  note(problem: string): void;
}

/** Turns one kind of file into values. It throws the cause if there is nothing to read. */
export type Reader = (request: ReadRequest) => Promise<Reading>;

/** The file is sound, but it is a data set, prose or the like. That is worth a warning only if it is `named`. */
export class NotValuesError extends Error {}

const MOST_SERIES = 2000;

/** What a reader found in one file. */
export class Reading {
  readonly params = new Map<string, Value>();
  /** Metrics that have a single value. */
  readonly metrics = new Map<string, Value>();
  readonly series = new Map<string, Series>();
  /** The file's keys in the first release, where those differ from today's. */
  former: Leaf[] | undefined;
  /** Parts of the file were skipped, so the least and greatest value of a series are not known. */
  isSampled = false;

  /** A key that is taken gets `#2`, `#3` and so on. */
  set(role: Role, name: string, value: Value): void {
    let key = name;
    for (let copy = 2; this[role].has(key); copy++) key = `${name}#${copy}`;
    this[role].set(key, withPrintedNumber(value));
  }

  addPoint(key: string, value: number, step?: number, counter?: string): void {
    if (!this.series.has(key) && this.series.size < MOST_SERIES) this.series.set(key, new Series(key, counter));
    this.series.get(key)?.add(value, step);
  }

  get isEmpty(): boolean {
    return this.params.size + this.metrics.size + this.series.size === 0;
  }
}

export function joinKey(prefix: string, name: string): string {
  return prefix === '' ? name : `${prefix}.${name}`;
}
