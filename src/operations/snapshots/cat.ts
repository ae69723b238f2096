import { VioError } from '../../base/errors';
import { attachmentOf, chooseFile, type PartOptions } from '../../history/browse';
import { Refs } from '../../history/refs';
import type { Project } from '../../project/project';
import { readRange } from '../../store/read/files';
import { expectWork } from '../../threads/pool';

export interface CatOptions extends PartOptions {
  /** As in HTTP: `A-B` is the bytes A to B from 0, both included, `A-` is the rest, and `-N` the last N. */
  range?: string;
  /** Which history `latest` means. */
  scope?: string;
}

export async function* cat(project: Project, ref: string, path: string, options: CatOptions = {}) {
  const rangeIn = parseRange(options.range ?? '0-');
  const refs = await Refs.open(project, { scope: options.scope });
  const entry = await chooseFile(project, refs.store, await refs.record(ref), path, attachmentOf(options));
  const [from, to] = rangeIn(entry.size);
  expectWork(to - from, 0);
  yield* readRange(refs.store, entry, from, to);
}

/** Returns the start and the end, exclusive, for a file's size. */
function parseRange(text: string): (size: number) => [number, number] {
  const [, first, last] = /^(\d*)-(\d*)$/.exec(text) ?? [];
  if ((!first && !last) || (first && last && Number(first) > Number(last))) {
    throw new VioError('usage', `Cannot read --range ${text}.`, {
      hint: 'Write A-B, such as 0-99 for the first 100 bytes.',
    });
  }
  if (!first) return (size) => [Math.max(0, size - Number(last)), size];
  return (size) => [Number(first), last ? Math.min(size, Number(last) + 1) : size];
}
