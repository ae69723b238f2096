import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { dirname } from 'node:path';
import { cannot } from '../../src/base/errors';
import { git, OTHER_REPOSITORY } from '../../src/git/run';
import { remove } from './cache';
import { isVacant, type Remote } from './remote';

/** Makes the repository for a store on this machine. It appears by rename, so racing creators get one whole one. */
export async function createBareRepository(remote: Remote): Promise<void> {
  const draft = `${remote.url}.${randomUUID()}`;
  const options = { env: OTHER_REPOSITORY };
  try {
    fs.mkdirSync(dirname(draft), { recursive: true });
    await git(dirname(draft), ['init', '-q', '--bare', `--initial-branch=${remote.branch}`, draft], options);
    fs.appendFileSync(`${draft}/config`, '[uploadpack]\n\tallowFilter = true\n\tallowAnySHA1InWant = true\n');
    fs.renameSync(draft, remote.url);
  } catch (error) {
    remove(draft);
    if (isVacant(remote)) throw cannot(`create the store ${remote.address}`, error);
  }
}
