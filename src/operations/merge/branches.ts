import { type Path, toText } from '../../base/paths';
import { readHistory } from '../../merge/trees';
import { isHousekeeping } from '../../snapshot/record';
import type { Records } from '../../store/records';

export interface Branch {
  name: string;
  scope: string;
  snapshots: number;
  /** Its snapshots from which no other of them descends, newest first. */
  heads: string[];
}

/** The one with the newest snapshot comes first. */
export async function listBranches(records: Records, within?: Path): Promise<Branch[]> {
  const history = await readHistory(records);
  const groups = new Map<string, { name: string; scope: string; ids: string[] }>();
  for (const record of await records.read()) {
    const { id, kind, branch: name, scope } = record;
    if ((isHousekeeping(record) && kind !== 'sync') || (within !== undefined && scope !== toText(within))) continue;
    const key = JSON.stringify([name, scope]);
    if (!groups.get(key)?.ids.push(id)) groups.set(key, { name, scope, ids: [id] });
  }
  return [...groups.values()].map(({ name, scope, ids }) => ({
    name,
    scope,
    snapshots: ids.length,
    heads: history.heads(ids),
  }));
}
