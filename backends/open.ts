import type { Address } from './address';
import type { Backend, BackendOptions, RemoteBackend } from './backend';
import { PosixBackend } from './posix';
import { RetryingBackend } from './retrying-backend';

/** Loads only the backend that the address names. Nothing is contacted before the first call. */
export async function openBackend({ backend, location }: Address, options: BackendOptions): Promise<Backend> {
  if (backend === 'posix') return new RetryingBackend(new PosixBackend(location), options);
  const remote = await openRemote(backend, location, options);
  return new RetryingBackend(remote, options, remote.link);
}

async function openRemote(kind: Address['backend'], location: string, options: BackendOptions): Promise<RemoteBackend> {
  if (kind === 's3') return (await import('./s3/backend')).openS3(location, options);
  if (kind === 'ssh') return new (await import('./ssh/backend')).SshBackend(location, options);
  if (kind === 'sftp') return (await import('./sftp/over-ssh')).openSftp(location, options);
  if (kind === 'rclone') return new (await import('./rclone/backend')).RcloneBackend(location);
  return new (await import('./git/backend')).GitBackend(kind === 'git' ? 'git' : 'git-lfs', location, options);
}
