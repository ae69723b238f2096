import { mapConcurrently } from '../../base/concurrency';
import { VioError } from '../../base/errors';
import { addToGroup } from '../../base/groups';
import { MiB } from '../../base/limits';
import { partsOf, storedContent } from '../read/files';
import { loadChunks } from '../read/pages';
import type { Store } from '../store';
import { type Checkpoint, chunksOf } from './checkpoints';
import { Base, type Recipe, recipeFor } from './recipes';
import { findTensors } from './tensors';

export interface StackLayout {
  base: Base;
  /** For each checkpoint, the base first, how its chunks are encoded. */
  recipes: Recipe[][];
}

/** How much of the base one section refers to, not counting what its last chunks need beyond that. */
export const SECTION_BYTES = 6 * MiB;
const READ_AT_ONCE = 5;

/** The checkpoint in the middle is the base, since it is the nearest to all the others. */
export async function layOutStack(source: Store, checkpoints: Checkpoint[]): Promise<StackLayout> {
  const middle = checkpoints.length >> 1;
  const entries = [checkpoints[middle]!, ...checkpoints.toSpliced(middle, 1)].map(({ entry }) => entry);
  const listOf = await loadChunks([source], entries);
  const unplaced = new Set(chunksOf(checkpoints));
  let base: Base | undefined;
  const recipes: Recipe[][] = [];
  const allTensors = await mapConcurrently(entries, READ_AT_ONCE, (entry) => findTensors(storedContent(source, entry)));
  for (const [at, entry] of entries.entries()) {
    const list = listOf(entry);
    if (!list) throw new VioError('damaged', 'A list of chunks is lost.');
    // A chunk that several of them have goes with the first.
    const parts = partsOf(entry, list).filter(({ hash }) => unplaced.delete(hash));
    const chunks = parts.map(({ hash, position, length }) => ({ hash, position, length }));
    const tensors = allTensors[at]!;
    recipes.push(chunks.map((chunk) => recipeFor(chunk, tensors, base)));
    base ??= new Base(chunks, tensors);
  }
  return { base: base!, recipes };
}

/**
 * The order of the stack's frames. The first section is the base. Each further one has the chunks of all the other
 * checkpoints that refer to one part of the base, so that the encoder reads that part only once.
 */
export function sectionsOf({ base, recipes: [ofBase, ...others] }: StackLayout): Recipe[][] {
  const sections = new Map<number, Recipe[]>();
  for (const recipes of others) {
    // A chunk without a base stays with the one before it.
    let section = 0;
    for (const recipe of recipes) {
      if (recipe.base) section = Math.floor(base.bytesIn({ first: 0, end: recipe.base.first }) / SECTION_BYTES);
      addToGroup(sections, section, recipe);
    }
  }
  return [ofBase!, ...sections.values()];
}
