import { readFileSync } from 'node:fs';
import { basename, isAbsolute, join, normalize, relative } from 'node:path';
import { cannot } from '../base/errors';
import { namesIn } from '../base/local-files';
import { decodeText } from '../base/text';
import { readOriginalStore } from '../project/config';

/** A snapshot of the original vio, which was written in Go: a plain copy of the files, and a line in `index`. */
export interface OriginalSnapshot {
  /** Shortened. */
  commit: string;
  seconds: string;
  folder: string;
  message: string;
  meta: Record<string, string>;
  /** The original copied its own store into each snapshot. These are the places where that copy may be. */
  copies: string[];
}

/** Oldest first. A folder that the index lacks is a snapshot too, only without its message. */
export function readOriginalSnapshots(store: string, warn: (message: string) => void): OriginalSnapshot[] {
  const described = readIndex(join(store, 'index'), warn);
  const snapshots = namesIn(store)
    .filter((commit) => /^[0-9a-f]{4,64}$/.test(commit))
    .flatMap((commit) =>
      namesIn(join(store, commit))
        .filter((name) => /^\d{1,12}$/.test(name))
        .map((seconds) => ({ commit, seconds })),
    )
    .sort((a, b) => Number(a.seconds) - Number(b.seconds))
    .map(({ commit, seconds }) => {
      const folder = join(store, commit, seconds);
      const { message = '', ...meta } = described.get(`${commit}#${seconds}`) ?? {};
      if (!described.delete(`${commit}#${seconds}`))
        warn(`${commit}#${seconds} is not in the index of ${store}, so it has no message or metadata.`);
      return { commit, seconds, folder, message, meta, copies: copiesIn(folder, store) };
    });
  for (const id of described.keys()) warn(`${id} is in the index of ${store}, but its folder is gone.`);
  return snapshots;
}

function copiesIn(folder: string, store: string): string[] {
  const configured = readOriginalStore(folder) ?? basename(store);
  if (!isAbsolute(configured)) return [join(folder, normalize(configured))];
  // The project's top was some folder above the store.
  const names = relative('/', configured).split('/');
  const places = names.map((_, first) => join(folder, ...names.slice(first)));
  return places.filter((place) => namesIn(place).includes('index'));
}

function readIndex(path: string, warn: (message: string) => void): Map<string, Record<string, string>> {
  let text: string;
  try {
    text = decodeText(readFileSync(path));
  } catch (error) {
    throw cannot(`read ${path}`, error);
  }
  const described = new Map<string, Record<string, string>>();
  for (const [position, line] of text.split('\n').entries()) {
    if (line.trim() === '') continue;
    try {
      const [, id, json] = /^\s*([0-9a-f]+#\d+)\s*,(.*)$/s.exec(line)!;
      const fields = Object.entries(JSON.parse(json!) ?? {});
      described.set(
        id!,
        Object.fromEntries(
          fields.map(([key, value]) => [key, typeof value === 'string' ? value : JSON.stringify(value)]),
        ),
      );
    } catch {
      warn(`${path}, line ${position + 1}: it is not ID,JSON, so its message and metadata are not imported.`);
    }
  }
  return described;
}
