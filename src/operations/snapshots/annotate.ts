import { VioError } from '../../base/errors';
import type { Refs } from '../../history/refs';
import type { Snapshot } from '../../snapshot/snapshot';

export async function annotate(
  refs: Refs,
  ref: string,
  change: { message?: string; meta: Record<string, string>; unset: string[] },
): Promise<Snapshot> {
  if (change.message === undefined && change.unset.length + Object.keys(change.meta).length === 0) {
    throw new VioError('usage', 'There is nothing to change.', { hint: 'Add -m MSG, --meta K=V or --unset K.' });
  }
  const record = await refs.record(ref);
  await refs.records.addNote({ type: 'annotation', id: record.id, ...change });
  return (await refs.records.notes()).apply(record);
}
