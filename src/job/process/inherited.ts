import { fstatSync, readdirSync, type Stats } from 'node:fs';

/**
 * The descriptors above 2 that vio was started with, as by `3>results` or `<(sort data)`. Node closes most of them in
 * the programs that it starts. Call this before vio opens anything, while the only others are Node's own.
 */
export function inheritedDescriptors(command: string[]): number[] {
  const open = openDescriptors();
  const named = [...command.join(' ').matchAll(/\/(?:dev|proc\/self)\/fd\/(\d+)/g)].map((match) => Number(match[1]));
  const isInherited = (descriptor: number, stats: Stats) => {
    if (named.includes(descriptor) || stats.isFile() || stats.isCharacterDevice()) return true;
    // Node holds both ends of each of its own pipes. Only on Linux do the two ends have one inode to tell that by.
    if (process.platform !== 'linux' || !(stats.isFIFO() || stats.isSocket())) return false;
    const twins = [...open].filter(([other, { ino }]) => other !== descriptor && ino === stats.ino);
    return twins.length === 0 || twins.some(([other]) => other <= 2);
  };
  return [...open].flatMap(([descriptor, stats]) =>
    descriptor > 2 && isInherited(descriptor, stats) ? descriptor : [],
  );
}

function openDescriptors(): Map<number, Stats> {
  const open = new Map<number, Stats>();
  for (const name of attempt(() => readdirSync('/dev/fd')) ?? []) {
    // The list includes the descriptor that was used to read it, which is closed by now.
    const stats = attempt(() => fstatSync(Number(name)));
    if (stats) open.set(Number(name), stats);
  }
  return open;
}

function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
