import { randomInt } from 'node:crypto';
import { addToGroup } from '../base/groups';

/** The commit is short only in a snapshot that came from the original vio, if git no longer knew the commit. */
export const ID = /^[0-9a-f]{4,64}#\d{1,12}\.\d{9}$/;

export function newId(commit: string, time = Date.now()): string {
  const milliseconds = String(time % 1000).padStart(3, '0');
  return `${commit}#${Math.floor(time / 1000)}.${milliseconds}${String(randomInt(1e6)).padStart(6, '0')}`;
}

export function commitOf(id: string): string {
  return id.slice(0, id.indexOf('#'));
}

export function timestampOf(id: string): string {
  return id.slice(id.indexOf('#') + 1);
}

export function timeOf(id: string): Date {
  const [seconds, fraction] = timestampOf(id).split('.');
  return new Date(Number(seconds) * 1000 + Number(fraction!.slice(0, 3)));
}

export function newestFirst(ids: Iterable<string>): string[] {
  const keyed = Array.from(ids, (id) => ({
    id,
    seconds: Number(timestampOf(id).slice(0, -10)),
    rest: Number(id.slice(-9)),
  }));
  return keyed.sort((a, b) => b.seconds - a.seconds || b.rest - a.rest || (a.id < b.id ? 1 : -1)).map(({ id }) => id);
}

/** The ids that a shortening such as `9f3c2ab#1797731843` fits, or undefined if the text is not one. */
export function matchShortId(text: string, ids: readonly string[]): string[] | undefined {
  const [, commit, seconds, fraction = '.'] = /^([0-9a-f]{4,64})[#@](\d+)(\.\d{0,9})?$/.exec(text.toLowerCase()) ?? [];
  if (!commit) return undefined;
  return ids.filter((id) => id.startsWith(commit) && timestampOf(id).startsWith(seconds + fraction));
}

/** Returns a function that gives the shortest usual form of an id that fits no other of `ids`. */
export function idShortener(ids: readonly string[]): (id: string) => string {
  const shortest = (id: string) => `${commitOf(id).slice(0, 7)}#${timestampOf(id).slice(0, -10)}`;
  const groups = new Map<string, string[]>();
  for (const id of ids) addToGroup(groups, shortest(id), id);
  return (id) => {
    const rivals = groups.get(shortest(id))?.filter((other) => other !== id) ?? [];
    if (rivals.length === 0) return shortest(id);
    const fraction = [3, 6, 9]
      .map((digits) => id.slice(-9).slice(0, digits))
      .find((start) => !rivals.some((other) => other.slice(-9).startsWith(start)));
    return fraction ? `${shortest(id)}.${fraction}` : id;
  };
}

/** Unambiguous for good, without knowing the other ids. */
export function briefId(id: string): string {
  return `${commitOf(id).slice(0, 7)}#${timestampOf(id)}`;
}
