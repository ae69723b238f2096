import { mapConcurrently } from '../base/concurrency';
import type { Content } from '../base/content';
import { sha256 } from '../base/hash';
import { MiB } from '../base/limits';
import { count, formatBytes } from '../base/text';
import { extensionOf } from '../values/formats';
import type { PageRun } from './page-data';

const MAX_FIGURE_BYTES = 4 * MiB;
const MAX_TOTAL_BYTES = 48 * MiB;
const MAX_FIGURES_A_RUN = 24;
const BATCH = 8;

const MEDIA_TYPES = new Map([
  ['png', 'image/png'],
  ['jpg', 'image/jpeg'],
  ['jpeg', 'image/jpeg'],
  ['gif', 'image/gif'],
  ['webp', 'image/webp'],
  ['svg', 'image/svg+xml'],
]);

export function isFigure(path: string): boolean {
  return MEDIA_TYPES.has(extensionOf(path));
}

/** Embeds each run's first figure, then each run's second and so on, so that the budget is shared fairly. */
export async function embedFigures(
  filesByRun: Content[][],
  read: (content: Content) => Promise<Buffer | undefined>,
  note: (message: string) => void,
): Promise<{ images: string[]; figuresByRun: PageRun['figures'][] }> {
  const all = filesByRun.flatMap((files, run) => files.map((content, rank) => ({ content, run, rank })));
  const small = all.filter(({ content }) => content.size <= MAX_FIGURE_BYTES);
  const queue = small.filter(({ rank }) => rank < MAX_FIGURES_A_RUN).sort((a, b) => a.rank - b.rank);
  const figuresByRun = filesByRun.map((): PageRun['figures'] => []);
  const images: string[] = [];
  const positions = new Map<string, number>();
  const embeddedSizes = new Set<number>();
  let room = MAX_TOTAL_BYTES;
  let withoutRoom = 0;
  // A figure that no longer fits is still worth reading if it may be a copy of an embedded one.
  const isWanted = ({ size }: Content) => size <= room || embeddedSizes.has(size);
  for (let start = 0; start < queue.length; start += BATCH) {
    const batch = queue.slice(start, start + BATCH);
    const wanted = batch.filter(({ content }) => isWanted(content));
    withoutRoom += batch.length - wanted.length;
    for (const [at, bytes] of (await mapConcurrently(wanted, BATCH, ({ content }) => read(content))).entries()) {
      if (!bytes) continue;
      const { content, run } = wanted[at]!;
      const hash = sha256(bytes);
      if (!positions.has(hash) && bytes.length <= room) {
        positions.set(hash, images.length);
        images.push(`data:${MEDIA_TYPES.get(extensionOf(content.path))};base64,${bytes.toString('base64')}`);
        embeddedSizes.add(bytes.length);
        room -= bytes.length;
      }
      if (positions.has(hash)) figuresByRun[run]!.push({ path: content.path, image: positions.get(hash)! });
      else withoutRoom++;
    }
  }
  const leftOut = (amount: number, reason: string) => {
    if (amount > 0) note(`Left out ${count(amount, 'figure')} ${reason}.`);
  };
  leftOut(all.length - small.length, `over ${formatBytes(MAX_FIGURE_BYTES)}`);
  leftOut(small.length - queue.length, `past the first ${MAX_FIGURES_A_RUN} of a run`);
  leftOut(
    withoutRoom,
    `past the report's ${formatBytes(MAX_TOTAL_BYTES)} for figures; a report of fewer runs has more room`,
  );
  return { images, figuresByRun };
}
