import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { type Address, formatAddress } from '../../backends/address';
import { sha256 } from '../base/hash';
import { namesIn, readJsonCache, writeJsonCache } from '../base/local-files';
import type { Project } from './project';

/** Remembers which snapshots another store held when this clone last saw it, so that `status` can count the rest. */
export function noteElsewhere(project: Project, address: Address, ids: string[]): void {
  if (!project.hasRepository || project.stores.isInGitFolder(address)) return;
  writeJsonCache(fileFor(project, address), ids);
}

/** Stops counting on another store for these snapshots, or without `ids` for any. */
export function forgetElsewhere(project: Project, address: Address, ids?: string[]): void {
  if (!project.hasRepository) return;
  const file = fileFor(project, address);
  const forgotten = new Set(ids);
  const remaining = ids ? (readJsonCache<string[]>(file) ?? []).filter((id) => !forgotten.has(id)) : [];
  // Deleted first, since a cache that cannot be written stays as it was.
  rmSync(file, { force: true });
  if (remaining.length > 0) writeJsonCache(file, remaining);
}

export function knownElsewhere(project: Project): Set<string> {
  const folder = elsewhereFolder(project);
  return new Set(namesIn(folder).flatMap((name) => readJsonCache<string[]>(join(folder, name)) ?? []));
}

function fileFor(project: Project, address: Address): string {
  return join(elsewhereFolder(project), sha256(formatAddress(address)).slice(0, 16));
}

function elsewhereFolder(project: Project): string {
  return join(project.repository.commonFolder, 'vio', 'cache', 'elsewhere');
}
