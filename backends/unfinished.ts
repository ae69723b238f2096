// A folder store writes each object under a random name in one folder, and renames it when it is whole.
import { randomBytes } from 'node:crypto';
import { VioError } from '../src/base/errors';

/** No key starts with a dot, so unfinished objects can never be taken for real ones. */
export const UNFINISHED = '.tmp';

/** Relative to the store's folder. */
export function newUnfinishedPath(): string {
  return `${UNFINISHED}/${randomBytes(12).toString('hex')}`;
}

export function isUnfinishedName(name: string): boolean {
  return /^[0-9a-f]{24}$/.test(name);
}

export function sweptMeanwhile(address: string): VioError {
  return new VioError('transient', `An unfinished object in ${address} was cleared by a gc.`);
}
