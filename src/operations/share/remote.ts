import { formatAddress, hideCredentials, parseAddress } from '../../../backends/address';
import { VioError } from '../../base/errors';
import { git } from '../../git/run';
import { CONFIG_FILE } from '../../project/config';
import { forgetElsewhere } from '../../project/elsewhere';
import type { Project } from '../../project/project';

export async function addRemote(project: Project, name: string, store: string): Promise<void> {
  if (!/^\w[\w.-]*$/.test(name)) {
    throw new VioError('usage', `${JSON.stringify(name)} cannot be the name of a remote.`, {
      hint: 'Use letters, digits, dots, dashes and underscores.',
    });
  }
  const address = formatAddress(parseAddress(store, project.folder));
  const existing = project.stores.remotes().get(name);
  if (existing !== undefined && existing !== address) {
    throw new VioError('failed', `The remote ${name} is ${hideCredentials(existing)} already.`, {
      hint: `To change it, first run \`vio remote remove ${name}\`.`,
    });
  }
  await git(project.repository.root, ['config', `vio-remote.${name}.store`, address]);
}

export async function removeRemote(project: Project, name: string): Promise<void> {
  if (project.gitConfig.has(`vio-remote.${name}.store`)) {
    forgetUnlessNamedTwice(project, name);
    await git(project.repository.root, ['config', '--unset', `vio-remote.${name}.store`]);
  } else if (project.config.remotes().some(([known]) => known === name.toLowerCase())) {
    throw new VioError('failed', `The remote ${name} comes from ${CONFIG_FILE}.`, { hint: 'Delete its line there.' });
  } else {
    throw new VioError('failed', `There is no remote ${name}.`, { hint: '`vio remote list` shows them.' });
  }
}

/** `status` stops counting on a store once no remote names it. */
function forgetUnlessNamedTwice(project: Project, name: string): void {
  const { stores } = project;
  const addressOf = (remote: string) => {
    try {
      return formatAddress(stores.resolve(remote));
    } catch {
      // A remote whose address cannot be read must still be removable.
      return undefined;
    }
  };
  const address = addressOf(name);
  const names = [...stores.remotes().keys()].filter((other) => addressOf(other) === address);
  if (address && names.length === 1) forgetElsewhere(project, stores.resolve(name));
}
