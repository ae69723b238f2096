import { VioError } from '../src/base/errors';
import type { Address } from './address';
import type { Backend, BackendOptions } from './backend';
import { PosixBackend } from './posix';

/** Loads only the backend that the address names. */
export async function openBackend(address: Address, _options: BackendOptions): Promise<Backend> {
  if (address.backend === 'posix') return new PosixBackend(address.location);
  throw new VioError('failed', `This build has no ${address.backend} backend.`);
}
