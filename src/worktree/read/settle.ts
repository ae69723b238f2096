import { setTimeout as sleep } from 'node:timers/promises';
import type { Batch } from '../../store/write/batch';
import type { DiskEntry } from '../disk-entry';
import { isProblem, type Problem } from '../problem';
import {
  databaseFiles,
  databaseOf,
  isLog,
  mayBeInProgress,
  statusNow,
  stillBeingWritten,
  wasWrittenSince,
} from './being-written';
import type { Outcome } from './open-file';
import { type Probe, readFiles } from './read-files';

export interface Settled {
  /** One for each entry. */
  outcomes: readonly Outcome[];
  /** Files whose content was read, but which never held still. */
  restless: Problem[];
  /** Files that are worth one more look before the snapshot is published. */
  watched: DiskEntry[];
}

const ROUNDS = 5;
/** A file counts as finished once it has held still for this long, and while it was read. */
const QUIET_MILLISECONDS = 250;

/**
 * Reads again the files that were written to during or after their first reading, whose outcomes are `first`. Every round
 * ends with a look at all watched files, so those that pass were all as they were read at one moment.
 */
export async function* settle(
  scanned: readonly DiskEntry[],
  first: readonly Outcome[],
  probe: Probe,
): AsyncGenerator<Batch, Settled> {
  let outcomes = first;
  const databases = databaseFiles(scanned);
  const isRecent = mayBeInProgress(scanned);
  const watched: number[] = [];
  scanned.forEach((entry, position) => {
    const outcome = first[position]!;
    const isDatabase = databases.size > 0 && entry.type === 'file' && databases.has(entry.path);
    if (isDatabase || isProblem(outcome) || isRecent(outcome)) watched.push(position);
  });
  const needsReading = (position: number) => {
    const outcome = outcomes[position]!;
    return isProblem(outcome) ? outcome.kind === 'unsteady' : wasWrittenSince(outcome, databases.has(outcome.path));
  };

  let unsettled = watched.filter(needsReading);
  for (let round = 1; round <= ROUNDS && unsettled.length > 0; round++) {
    const moving = await findMoving(scanned, unsettled);
    // Each reading takes room in the store, so a file that is still moving is read only in the last round.
    const chosen = unsettled.filter((position) => round === ROUNDS || !moving.has(position));
    const again = yield* readAgain(
      chosen.map((position) => scanned[position]!),
      probe,
    );
    const updated = [...outcomes];
    for (const [at, position] of chosen.entries()) updated[position] = again[at]!;
    outcomes = updated;
    unsettled = watched.filter((position) => moving.has(position) || needsReading(position));
  }

  const restless = new Set<string>();
  for (const position of unsettled) {
    const outcome = outcomes[position]!;
    const isDatabase = databases.has(outcome.path);
    if (isDatabase) restless.add(databaseOf(outcome.path));
    if (isProblem(outcome)) continue;
    const isGrowingLog = !isDatabase && outcome.size > scanned[position]!.size && isLog(outcome);
    if (!isGrowingLog) restless.add(outcome.path);
  }
  const stored = watched.map((position) => outcomes[position]!).filter((it): it is DiskEntry => !isProblem(it));
  return {
    outcomes,
    restless: stored.filter(({ path }) => restless.has(path)).map(({ path }) => stillBeingWritten(path)),
    watched: stored.filter(({ path }) => !databases.has(path)),
  };
}

/** Waits a moment, and returns the positions of the files that changed meanwhile. */
async function findMoving(entries: readonly DiskEntry[], positions: number[]): Promise<Set<number>> {
  const stampOf = (position: number) => {
    const status = statusNow(entries[position]!);
    return `${status?.size} ${status?.mtimeMs}`;
  };
  const before = positions.map(stampOf);
  await sleep(QUIET_MILLISECONDS);
  return new Set(positions.filter((position, at) => stampOf(position) !== before[at]));
}

async function* readAgain(entries: DiskEntry[], probe: Probe): AsyncGenerator<Batch, Outcome[]> {
  let outcomes: Outcome[] = [];
  async function* read() {
    outcomes = yield* readFiles(entries, probe, { measuresEach: true });
  }
  for await (const batch of read()) yield { ...batch, isRepeat: true };
  return outcomes;
}
