import { KiB } from '../base/limits';
import { clip, formatBytes } from '../base/text';
import type { Value } from '../snapshot/snapshot';
import { withPrintedNumber } from './numbers';
import type { Keyed } from './own-keys';
import type { Role } from './reading';
import { isSecret } from './secrets';
import { rankOfMetric } from './vocabulary';

// These apply to metrics and to parameters separately.
const MAX_KEYS = 1000;
const MAX_BYTES = 128 * KiB;
const MAX_KEY_LENGTH = 600;
const MAX_TEXT_LENGTH = 500;

type Entry = [key: string, value: Value];

/** What a record keeps: no secrets, the run's own values first, and the long keys as far as there is room. */
export function withinBudget(own: Keyed, long: Keyed, role: Role, warn: (message: string) => void) {
  let [keys, bytes] = [0, 0];
  const fits = (entry: Entry) => {
    bytes += Buffer.byteLength(JSON.stringify(entry));
    return ++keys <= MAX_KEYS && bytes <= MAX_BYTES;
  };
  const wanted = [...own].flatMap(recordable);
  const weightOf = (key: string) => (role === 'metrics' ? importanceOf(key) * 100 : 0) + key.split(/[./]/).length;
  const weighed = wanted.map((entry) => ({ entry, weight: weightOf(entry[0]) })).sort((a, b) => a.weight - b.weight);
  const kept = new Set(weighed.map(({ entry }) => entry).filter(fits));
  if (kept.size < wanted.length) {
    const [noun, limits] = [role === 'metrics' ? role : 'parameters', `${MAX_KEYS} keys or ${formatBytes(MAX_BYTES)}`];
    warn(`The ${noun} are over the limit of ${limits}; the ${kept.size} that matter most were kept.`);
  }
  const others = [...long].filter(([key]) => !own.has(key)).slice(0, 2 * MAX_KEYS);
  return { own: wanted.filter((entry) => kept.has(entry)), long: others.flatMap(recordable).filter(fits) };
}

/** Measures come first, then the rest. */
function importanceOf(key: string): number {
  return rankOfMetric(key) <= 2 ? 0 : 1;
}

function recordable([key, typed]: Entry): Entry[] {
  const value = withPrintedNumber(typed);
  // Looking past the cut catches a secret that it would split.
  const isText = typeof value === 'string';
  if (key.length > MAX_KEY_LENGTH || isSecret(key, isText ? value.slice(0, 2 * MAX_TEXT_LENGTH) : value)) return [];
  return [[key, isText ? clip(value, MAX_TEXT_LENGTH) : value]];
}
