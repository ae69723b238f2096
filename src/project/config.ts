import { join } from 'node:path';
import { cannot } from '../base/errors';
import { replaceFile } from '../base/local-files';
import { nearest } from '../base/text';
import { readIni, readText } from './ini-file';

export const CONFIG_FILE = '.vio.ini';
export const ORIGINAL_CONFIG_FILE = '.vioconfig';

/** Nothing here may name a program: the file can come with someone else's repository. */
const KEYS = [
  'store',
  'commit.follow',
  'commit.metrics',
  'commit.params',
  'code.save',
  'code.max_file_size',
  'run.env',
  'run.output',
  'sync.branch',
  'git.branch',
  's3.endpoint',
  's3.region',
  's3.profile',
  's3.storage_class',
  's3.sse',
  's3.kms_key_id',
] as const;
const REMOTES = 'remotes.';

type Key = (typeof KEYS)[number];

export class Config {
  /** By `section.key` in lower case. */
  constructor(private readonly values = new Map<string, string[]>()) {}

  static read(root: string, warn: (message: string) => void): Config {
    const values = readSettings(join(root, CONFIG_FILE));
    for (const key of values.keys()) {
      if (KEYS.includes(key as Key) || key.startsWith(REMOTES)) continue;
      const meant = KEYS.find((known) => known === key.split('.').at(-1)) ?? nearest(key, KEYS)!;
      warn(`${CONFIG_FILE}: unknown key ${spell(key)}. Did you mean ${spell(meant)}?`);
    }
    return new Config(values);
  }

  get(key: Key): string | undefined {
    return this.values.get(key)?.at(-1) || undefined;
  }

  /** A list is a repeated key, or has commas between its items. Commas in a glob's braces do not count. */
  list(key: Key): string[] {
    const items = (this.values.get(key) ?? []).flatMap((value) => value.split(/,(?![^{]*\})/));
    return items.map((item) => item.trim()).filter(Boolean);
  }

  remotes(): [name: string, address: string][] {
    const remotes = [...this.values].filter(([key]) => key.startsWith(REMOTES));
    return remotes.map(([key, values]) => [key.slice(REMOTES.length), values.at(-1)!]);
  }
}

/** Where the original vio keeps this project's snapshots, if it was used here. */
export function readOriginalStore(root: string): string | undefined {
  try {
    const values = readSettings(join(root, ORIGINAL_CONFIG_FILE));
    return values.get('snapshots_path')?.at(-1) ?? (values.has('backend_type') ? '.snapshots' : undefined);
  } catch {
    // It is another program's file, and no reason to stop.
    return undefined;
  }
}

/** Sets `store` and keeps the rest of the file, comments included. */
export function writeStoreSetting(root: string, address: string | undefined): void {
  const path = join(root, CONFIG_FILE);
  const text = readText(path);
  if (text !== undefined && (address === undefined || readSettings(path).get('store')?.at(-1) === address)) return;
  const lines = (text ?? '# Settings of vio. Its .vio.example.ini shows them all.\n').split('\n');
  const firstSection = lines.findIndex((line) => line.trim().startsWith('['));
  const top = lines.splice(0, firstSection < 0 ? lines.length : firstSection);
  const kept = top.filter((line) => !/^\s*store\s*=/i.test(line));
  while (kept.at(-1) === '') kept.pop();
  const isPlain = address === address?.trim() && !/^["']|[\r\n]/.test(address ?? '');
  const setting = address ? `store = ${isPlain ? address : JSON.stringify(address)}` : '# store = /path/to/store';
  try {
    replaceFile(path, [[...kept, setting, '', ...lines].join('\n')]);
  } catch (error) {
    throw cannot(`write ${path}`, error);
  }
}

/** A store's address is taken whole, since a path may hold ` #`. */
function readSettings(path: string): Map<string, string[]> {
  return readIni(path, (key) => key === 'store' || key === 'snapshots_path' || key.startsWith(REMOTES));
}

function spell(key: string): string {
  const dot = key.indexOf('.');
  return dot < 0 ? `"${key}" at the top` : `"${key.slice(dot + 1)}" in [${key.slice(0, dot)}]`;
}
