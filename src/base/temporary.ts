import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { cannot } from './errors';
import { namesIn } from './local-files';
import { forDisk, fromText, type Path } from './paths';
import { hasEnded, processMark } from './process-mark';

/** A new private folder. In a parent of vio's own, it first clears those that killed processes left. */
export function makeTemporaryFolder(parent?: string): string {
  const folder = join(parent ?? tmpdir(), `vio-${processMark()}`);
  for (const name of parent ? namesIn(parent) : []) if (hasEnded(name)) discard(fromText(join(parent!, name)));
  try {
    if (parent) fs.mkdirSync(parent, { recursive: true });
    fs.mkdirSync(folder, { mode: 0o700 });
    return fs.realpathSync(folder);
  } catch (error) {
    throw cannot(`create ${folder}`, error);
  }
}

export async function withTemporaryFolder<T>(parent: string | undefined, use: (folder: string) => Promise<T>) {
  const folder = makeTemporaryFolder(parent);
  try {
    return await use(folder);
  } finally {
    discard(fromText(folder));
  }
}

/** Removes what vio itself wrote under a temporary name, read-only folders included. */
export function discard(source: Path): void {
  try {
    if (fs.lstatSync(forDisk(source)).isDirectory()) {
      fs.chmodSync(forDisk(source), 0o700);
      for (const name of fs.readdirSync(forDisk(source), 'latin1')) discard(`${source}/${name}`);
      fs.rmdirSync(forDisk(source));
    } else {
      fs.unlinkSync(forDisk(source));
    }
  } catch {
    // It was never made, or a later command gets another chance.
  }
}
