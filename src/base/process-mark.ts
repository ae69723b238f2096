import { readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { codeOf } from './errors';
import { sha256, uniqueName } from './hash';

const MARK = /([0-9a-f]{8})-(\d+)-[0-9a-f]{12}/;

let machine: string | undefined;

/** A unique name that also tells which process made it, so that what a killed one left can be cleared at once. */
export function processMark(): string {
  return `${thisMachine()}-${process.pid}-${uniqueName()}`;
}

export function isOfThisMachine(name: string): boolean {
  return MARK.exec(name)?.[1] === thisMachine();
}

/** True only if it is certain: of another machine's processes nothing is known. */
export function hasEnded(name: string): boolean {
  if (!isOfThisMachine(name)) return false;
  try {
    process.kill(Number(MARK.exec(name)![2]), 0);
    return false;
  } catch (error) {
    return codeOf(error) === 'ESRCH';
  }
}

function thisMachine(): string {
  machine ??= sha256(hostname() + processSpace()).slice(0, 8);
  return machine;
}

/** Containers can share a host name and still not see each other's processes. */
function processSpace(): string {
  try {
    return readlinkSync('/proc/self/ns/pid') + readFileSync('/proc/sys/kernel/random/boot_id', 'utf8');
  } catch {
    return '';
  }
}
