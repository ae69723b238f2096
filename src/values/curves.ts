import type { Content } from '../base/content';
import { MiB } from '../base/limits';
import { formatOf } from './formats';
import { kindOf } from './names';
import { NotValuesError, type Reading } from './reading';
import { isSecret } from './secrets';
import type { Points } from './series';
import { isBookkeeping, isCounter } from './vocabulary';

export interface NamedPoints extends Points {
  yName: string;
}

/** A longer file is sampled in excerpts that add up to this. */
export const MAX_CURVE_BYTES = 4 * MiB;

/** Whether a file of this name may hold series. */
export function mayHaveCurves(path: string): boolean {
  return formatOf(path) === 'csv' || formatOf(path) === 'jsonl' || kindOf(path)?.role === 'metrics';
}

/** A curve for each series of a file, or of a run's console. A table whose rows have no order has none. */
export async function readCurves(content: Content, note: (problem: string) => void, isConsole = false) {
  const [{ readFile }, { readLog }] = await Promise.all([import('./readers/readers'), import('./readers/log')]);
  const trust = isConsole ? 'log' : (kindOf(content.path)?.trust ?? 'shape');
  const request = { content, role: 'metrics', sampleBytes: MAX_CURVE_BYTES, note } as const;
  let reading: Reading;
  try {
    reading = await (trust === 'log' ? readLog : readFile)({ ...request, trust: trust === 'named' ? trust : 'usual' });
  } catch (error) {
    if (error instanceof NotValuesError || (trust === 'shape' && !/\.([ct]sv|jsonl)$/i.test(content.path))) return [];
    throw error;
  }
  const isOrdered = trust !== 'shape' || /log|loss|curve|train/i.test(content.path);
  const curves = [...reading.series.values()].map((series): NamedPoints => ({ yName: series.key, ...series.points() }));
  return curves.filter(({ xName, yName, x }) => {
    const isAxis = yName === xName || isCounter(yName) || isBookkeeping(yName);
    return x.length > 1 && !isAxis && !isSecret(yName, 0) && (isOrdered || xName !== 'row');
  });
}
