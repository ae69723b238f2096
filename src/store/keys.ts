import { uniqueName } from '../base/hash';
import { ID } from '../snapshot/id';

export const MARKER = 'vio-store.json';
export const SNAPSHOTS = 'snapshots/';
/** Among the snapshots, so that one listing gives all content. No key in here is one that format 1 knows. */
export const STACKS = 'snapshots/stacks/';
export const NOTES = 'notes/';
export const LEASES = 'state/leases/';
export const CONDEMNED = 'state/condemned/';
export const DAMAGED = 'state/damaged/';
export const SEALS = 'state/seals/';

export const RECORD = '.json';
export const INDEX = '.index';
export const TARBALL = '.tar.zst';
export const STACK = '.stack';

/** A stack holds compacted checkpoints. It has an index as a tarball has, and belongs to no snapshot. */
export function isStackName(name: string): boolean {
  return /^snapshots\/stacks\/\d{1,16}-[0-9a-f]{12}$/.test(name);
}

/** Of two stacks with the same content, gc keeps the one with the higher order. */
export function stackOrder(name: string): number {
  return Number.parseInt(name.slice(STACKS.length), 10);
}

/** Its order is the time, raised above that of the stacks among `names`, so that clocks may differ. */
export function newStackName(names: string[]): string {
  const order = names.filter(isStackName).reduce((latest, name) => Math.max(latest, stackOrder(name) + 1), Date.now());
  return `${STACKS}${order}-${uniqueName()}`;
}

/** The key of the tarball or stack that the index of this name describes. */
export function dataKey(name: string): string {
  return name + (isStackName(name) ? STACK : TARBALL);
}

/** The name of the tarball that the snapshot's own commit writes. With a suffix, it is a key. */
export function tarballName(id: string): string {
  return SNAPSHOTS + id.replace('#', '/');
}

/** For push, gc and repair. Two of them may write for one snapshot at once, and must not share a key. */
export function copyName(id: string): string {
  return `${tarballName(id)}-${uniqueName()}`;
}

export function recordKey(id: string): string {
  return tarballName(id) + RECORD;
}

export function isRecordKey(key: string): boolean {
  return /^snapshots\/[0-9a-f]{4,64}\/\d{1,12}\.\d{9}\.json$/.test(key);
}

export function isNoteKey(key: string): boolean {
  return /^notes\/\d+-[0-9a-f]{12}\.json$/.test(key);
}

export function isIndexKey(key: string): boolean {
  if (key.startsWith(STACKS)) return key.endsWith(INDEX) && isStackName(key.slice(0, -INDEX.length));
  return /^snapshots\/[0-9a-f]{4,64}\/\d{1,12}\.\d{9}(-[0-9a-f]{12})?\.index$/.test(key);
}

/** The snapshot that a key or a tarball's name belongs to, if it is one of vio's. */
export function ownerOf(key: string): string | undefined {
  const match = /^snapshots\/(\w+)\/([\d.]+\d)(?:-[0-9a-f]{12})?(?:\.index|\.tar\.zst|\.json)?$/.exec(key);
  const id = match && `${match[1]}#${match[2]}`;
  return id && ID.test(id) ? id : undefined;
}

/** The key of an empty object in `folder` that says something about `key`. */
export function markKey(folder: string, key: string): string {
  return folder + key.replaceAll('/', '_');
}

export function markedKey(folder: string, mark: string): string {
  return mark.slice(folder.length).replaceAll('_', '/');
}
