import { relative } from 'node:path';
import {
  type Address,
  type BackendName,
  formatAddress,
  hideCredentials,
  parseAddress,
} from '../../../backends/address';
import { VioError } from '../../base/errors';
import { isWithin } from '../../base/paths';
import { git } from '../../git/run';
import { CONFIG_FILE, writeStoreSetting } from '../../project/config';
import type { Project } from '../../project/project';
import { createStore } from '../../project/stores';
import { Records } from '../../store/records';

export interface Initialised {
  store: string;
  backend: BackendName;
  created: boolean;
  /** How many snapshots the store in git's folder has, if that is no longer the project's store. */
  leftBehind: number;
  /** The address that .vio.ini or git's config named before, if it was another. */
  previous?: string;
}

export async function init(project: Project, options: { backend?: BackendName; store?: string }): Promise<Initialised> {
  const { root } = project.repository;
  const address = addressToInit(project, options);
  const text = formatAddress(address);
  if (hideCredentials(text) !== text) {
    throw new VioError('usage', `The address holds a credential, which must not go into ${CONFIG_FILE}.`, {
      hint: "Leave it out, and let git's credential helper or the AWS credential chain supply it.",
    });
  }
  const store = await project.stores.connect(address);
  const created = !(await store.exists());
  if (created) await createStore(store, address);

  const isDefault = project.stores.isInGitFolder(address);
  const isInWorktree = address.backend === 'posix' && isWithin(address.location, root) && address.location !== root;
  const written = isInWorktree ? `./${relative(root, address.location)}` : text;
  const isSame = (setting?: string) => setting && formatAddress(project.stores.resolve(setting, root)) === text;
  const current = project.config.get('store');
  const before = current || project.gitConfig.get('vio.store');
  writeStoreSetting(root, isSame(current) || (isDefault && !current) ? undefined : written);
  // So that losing an untracked .vio.ini never sends commits elsewhere.
  if (!isDefault || project.gitConfig.has('vio.store')) await git(root, ['config', 'vio.store', written]);

  if (isInWorktree && !isWithin(address.location, project.repository.commonFolder)) {
    project.context.warn(
      `The store ${written} is inside the worktree, where \`git clean -fd\` deletes it with all its snapshots ` +
        '(`git clean -fdx`, if git ignores it). A folder outside is safer: `vio init ../vio-store`.',
    );
  }

  const old = isDefault ? undefined : await project.stores.open('read', project.stores.inGitFolder());
  return {
    store: store.address,
    backend: address.backend,
    created,
    previous:
      before && !isSame(before) ? hideCredentials(formatAddress(project.stores.resolve(before, root))) : undefined,
    leftBehind: old ? (await Records.open(old)).ids.length : 0,
  };
}

function addressToInit(project: Project, { backend, store }: { backend?: BackendName; store?: string }): Address {
  if (store !== undefined)
    return backend ? parseAddress(store, project.folder, backend) : project.stores.resolve(store);
  const own = project.stores.own();
  if (!backend || backend === own.backend) return own;
  const origin = project.gitConfig.get('remote.origin.url');
  if (origin && (backend === 'git' || backend === 'git-lfs'))
    return parseAddress(origin, project.repository.root, backend);
  throw new VioError('usage', `A ${backend} store needs an address.`, { hint: `vio init -b ${backend} -s STORE` });
}
