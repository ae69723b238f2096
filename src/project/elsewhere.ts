import { join } from 'node:path';
import { type Address, formatAddress } from '../../backends/address';
import { sha256 } from '../base/hash';
import { namesIn, readJsonCache, writeJsonCache } from '../base/local-files';
import type { Project } from './project';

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
