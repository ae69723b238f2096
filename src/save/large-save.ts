import { MiB } from '../base/limits';
import { type Path, toText } from '../base/paths';
import { formatBytes } from '../base/text';
import { type Entry, totalSize } from '../snapshot/entry';

const LARGE_SAVE = 5 * 1024 * MiB;
const MOST_NAMED = 3;

/** For more than 5 GiB of new or changed files: a message that names the largest folders. */
export function largeSaveNotice(entries: readonly Entry[]): string | undefined {
  const total = totalSize(entries);
  if (total <= LARGE_SAVE) return undefined;
  const sizes = new Map<Path, number>();
  for (const { path, size } of entries) {
    const topName = path.slice(0, path.indexOf('/') + 1) || path;
    sizes.set(topName, (sizes.get(topName) ?? 0) + size);
  }
  const largest = [...sizes].filter(([, size]) => size >= total / 100).sort(([, a], [, b]) => b - a);
  const named = largest.slice(0, MOST_NAMED).map(([name, size]) => `${toText(name)} (${formatBytes(size)})`);
  return (
    `Saving ${formatBytes(total)} of new or changed files${named.length > 0 ? `; the largest: ${named.join(', ')}` : ''}. ` +
    'To leave something out, press Ctrl-C, and add --exclude PATH or a line in .vioignore.'
  );
}
