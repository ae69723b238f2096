import type { Backend } from '../../../backends/backend';
import type { Context } from '../../base/context';

/** What a catalog needs of its store in order to list, fetch and cache indexes. */
export interface IndexSource {
  readonly backend: Backend;
  readonly context: Context;
  readonly isRemote: boolean;
  cacheFile(name: string): string | undefined;
  warnDamaged(key: string, error: Error): void;
}
