import { isKind, VioError } from '../../base/errors';
import { Refs } from '../../history/refs';
import { noteElsewhere } from '../../project/elsewhere';
import type { Project } from '../../project/project';
import type { Store } from '../../store/store';
import { type Transferred, transfer } from '../../store/transfer';

export interface Shared extends Omit<Transferred, 'atTarget'> {
  from: string;
  to: string;
}

/** `words` are `[STORE] [REF...]`. Without a STORE, it is the remote `origin` or the only one. */
export async function share(project: Project, direction: 'push' | 'pull', words: string[]): Promise<Shared> {
  const own = await project.stores.open(direction === 'push' ? 'read' : 'write');
  const { address, names } = await splitWords(project, own, direction, words);
  if (project.stores.isOwn(address)) {
    throw new VioError('usage', `${own.address} is this project's own store.`, { hint: 'Name another one.' });
  }
  const source = direction === 'push' ? own : await project.stores.open('read', address);
  const refs = await Refs.open(project, { store: source });
  const ids: string[] = [];
  for (const name of names) ids.push(await refs.id(name));
  const target = direction === 'push' ? await project.stores.openTarget(address) : own;

  const chosen = names.length > 0 ? ids : undefined;
  const { atTarget, ...result } = await transfer(source, target, refs.records, chosen, { resend: true });
  noteElsewhere(project, address, direction === 'push' ? atTarget : refs.records.ids);
  return { ...result, from: source.address, to: target.address };
}

async function splitWords(project: Project, own: Store, direction: string, words: string[]) {
  const { stores } = project;
  const fallback = stores.defaultRemote();
  const [first] = words;
  // A bare word that is no remote is a REF if it can be. Otherwise a mistyped remote would become a new folder.
  const isBareWord = first !== undefined && !stores.remote(first) && !/^[.~]|[/:]/.test(first);
  const isRef =
    isBareWord && ((fallback && !project.isOnDisk(project.pathOf(first))) || (await isSnapshot(project, own, first)));
  const store = first === undefined || isRef ? fallback : first;
  if (store !== undefined) return { address: stores.resolve(store), names: words.slice(store === first ? 1 : 0) };
  throw new VioError(
    'usage',
    `Which store? There ${stores.remotes().size > 0 ? 'are several remotes' : 'is no remote'}.`,
    {
      hint: `Run \`vio ${direction} STORE\`, or name one for good with \`vio remote add origin STORE\`.`,
    },
  );
}

async function isSnapshot(project: Project, store: Store, ref: string): Promise<boolean> {
  try {
    await (await Refs.open(project, { store })).id(ref);
    return true;
  } catch (error) {
    if (isKind(error, 'missing')) return false;
    throw error;
  }
}
