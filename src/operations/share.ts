import { join } from 'node:path';
import { type Address, formatAddress } from '../../backends/address';
import { isKind, VioError } from '../base/errors';
import { sha256 } from '../base/hash';
import { namesIn, readJsonCache, writeJsonCache } from '../base/local-files';
import type { Project } from '../project/project';
import { checkNewStore } from '../project/stores';
import type { Store } from '../store/store';
import { type Transferred, transfer } from '../store/transfer';
import { Refs } from './refs';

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
  const target = direction === 'push' ? await openTarget(project, address) : own;

  const { atTarget, ...result } = await transfer(source, target, refs.records, names.length > 0 ? ids : undefined);
  noteElsewhere(project, address, direction === 'push' ? atTarget : refs.records.ids);
  return { ...result, from: source.address, to: target.address };
}

export function openTarget(project: Project, address: Address): Promise<Store> {
  checkNewStore(address);
  return project.stores.open('create', address);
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

/** Remembers what another store held when it was last seen, for `status`. */
export function noteElsewhere(project: Project, address: Address, ids: string[]): void {
  if (!project.hasRepository || project.stores.isInGitFolder(address)) return;
  writeJsonCache(join(elsewhereFolder(project), sha256(formatAddress(address)).slice(0, 16)), ids);
}

export function knownElsewhere(project: Project): Set<string> {
  const folder = elsewhereFolder(project);
  return new Set(namesIn(folder).flatMap((name) => readJsonCache<string[]>(join(folder, name)) ?? []));
}

function elsewhereFolder(project: Project): string {
  return join(project.repository.commonFolder, 'vio', 'cache', 'elsewhere');
}
