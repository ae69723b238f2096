import { VioError } from '../../base/errors';
import { byPath, toText } from '../../base/paths';
import { Tracked } from '../../git/tracked';
import { plainWorktree } from '../../project/worktree';
import type { Entry } from '../../snapshot/entry';
import { VERIFY_HINT } from '../../store/read/pages';
import type { Store } from '../../store/store';
import { applyPlan } from './apply';
import { makePlan } from './plan';
import type { LocalContent } from './stage';
import { DAMAGED } from './staging';

/** Restores into a scratch folder of vio's own, over whatever is there. It is all or an error. */
export async function restoreInto(store: Store, folder: string, wanted: readonly Entry[], local?: LocalContent) {
  const worktree = plainWorktree(folder, new Tracked());
  const plan = await makePlan(worktree, { wanted: wanted.toSorted(byPath), unwanted: [], seen: [] }, store.context);
  const { failed } = await applyPlan(store, worktree, plan, local);
  if (failed.length === 0) return;
  const details = failed.map(({ path, reason }) => `${toText(path)}: ${reason}`);
  if (!failed.some(({ reason }) => reason === DAMAGED))
    throw new VioError('failed', 'Some files could not be restored:', { details });
  throw new VioError('damaged', 'Some files could not be restored:', { details, hint: VERIFY_HINT });
}
