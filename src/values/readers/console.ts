import { MiB } from '../../base/limits';
import { goBenchmarkIn } from '../printed/go-benchmarks';
import { linesOf } from '../printed/lines';
import { namespaceIn, objectIn } from '../printed/objects';
import { type Pair, pairsIn } from '../printed/pairs';
import { type Reader, Reading } from '../reading';
import { readNamed } from '../shapes/named';
import type { Row } from '../shapes/rows';
import { counterAmong, isCounter } from '../vocabulary';

/** tqdm's `45%|███  | 9/20`, and Keras's `9/20 [==>..]` or `9/20 ━━━━`. */
const BAR = /\| *(\d+)\/\d+|^ *(\d+)\/\d+ +[[━]/;
const MOST_KEYS = 200;
const MOST_BENCHMARKS = 5000;

/** Once this much has been searched for values, the reading skips to the end of the console. */
const MOST_SEARCHED = 24 * MiB;
const TAIL_BYTES = 8 * MiB;
const EXCERPTS = 32;

/** What a program printed, or a log of that. */
export const readConsole: Reader = async ({ content, appendedAt = 0, tailBytes, sampleBytes }) => {
  const { size } = content;
  const log = new PrintedLog();
  /** Returns where it stopped. */
  const read = async (from: number, to: number, budget = Number.POSITIVE_INFINITY) => {
    let searched = 0;
    for await (const { lines, end } of linesOf(content, from, to, from > appendedAt)) {
      for (const line of lines) log.read(line);
      searched += lines.reduce((sum, line) => sum + line.length, 0);
      if (searched > budget && end < size - TAIL_BYTES) return end;
    }
    return to;
  };

  if (sampleBytes !== undefined && size > sampleBytes) {
    const length = Math.floor(sampleBytes / EXCERPTS);
    for (let number = 0; number < EXCERPTS; number++) {
      const start = Math.floor((number * (size - length)) / (EXCERPTS - 1));
      await read(start, start + length);
    }
    return log.finish(true);
  }
  const start = Math.max(appendedAt, size - (tailBytes ?? size));
  const isWhole = (await read(start, size, MOST_SEARCHED)) === size;
  if (!isWhole) {
    log.skip();
    await read(size - TAIL_BYTES, size);
  }
  return log.finish(!isWhole || start > appendedAt);
};

class PrintedLog {
  private readonly reading = new Reading();
  private readonly benchmarks: Row[] = [];
  /** The counter of the latest line that had one. It also holds for the lines below, as Keras's `Epoch 2/10` does. */
  private counter: Pair | undefined;
  /** The latest frame of a progress bar. It is held back, since the next frame of the same step replaces it. */
  private frame: { pairs: Pair[]; position: Pair } | undefined;

  read(line: string): void {
    const benchmark = line.startsWith('Benchmark') && goBenchmarkIn(line);
    if (benchmark) {
      if (this.benchmarks.length < MOST_BENCHMARKS) this.benchmarks.push(benchmark);
      return;
    }
    const settings = line.includes('Namespace(') && namespaceIn(line);
    if (settings) {
      for (const [name, value] of settings)
        if (this.reading.params.size < MOST_KEYS) this.reading.params.set(name, value);
      return;
    }
    const pairs = (line.includes('{') && objectIn(line)) || pairsIn(line);
    if (pairs.length === 0) return;
    const counter = counterAmong(pairs.map(([key]) => key));
    if (counter !== undefined) this.counter = pairs.find(([key]) => key === counter);
    if (pairs.every(([key]) => isCounter(key))) return;

    const bar = BAR.exec(line);
    const position: Pair | undefined = this.counter ?? (bar ? ['step', Number(bar[1] ?? bar[2])] : undefined);
    const { frame } = this;
    const replacesFrame = bar && frame?.position[1] === position![1] && isWithin(frame.pairs, pairs);
    if (frame && !replacesFrame) this.add(frame.pairs, frame.position);
    this.frame = bar ? { pairs, position: position! } : undefined;
    if (!bar) this.add(pairs, position);
  }

  /** What follows is not read. A series that was under way has no known last value, unless it comes up again. */
  skip(): void {
    this.frame = undefined;
    for (const [key, { count }] of this.reading.series) if (count > 1) this.reading.series.delete(key);
  }

  finish(isSampled: boolean): Reading {
    this.reading.isSampled = isSampled;
    if (this.frame) this.add(this.frame.pairs, this.frame.position);
    readNamed(this.benchmarks, 'name', '', this.reading);
    for (const key of this.reading.params.keys()) if (key.endsWith('.cpus')) this.reading.params.delete(key);
    return this.reading;
  }

  private add(pairs: Pair[], position: Pair | undefined): void {
    const { series } = this.reading;
    for (const [key, value] of pairs) {
      if (series.size < MOST_KEYS || series.has(key)) this.reading.addPoint(key, value, position?.[1], position?.[0]);
    }
  }
}

function isWithin(some: Pair[], all: Pair[]): boolean {
  return some.every(([key]) => all.some(([other]) => other === key));
}
