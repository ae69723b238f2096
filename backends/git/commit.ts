import { createReadStream, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { MiB } from '../../src/base/limits';
import { remove } from './cache';
import { type Entry, filesOf, initialFiles, LARGE_BLOB, type Tree } from './layout';
import { DRAFT, type Repository } from './repository';

/** Staged objects by key. `undefined` is a delete. */
export type Changes = Map<string, Entry | undefined>;

export interface Tip {
  /** None while there is no such branch. */
  commit?: string;
  tree: Tree;
}

/** Makes a commit on top of the tip, or the first one of a new branch, and returns its id. */
export async function writeCommit(repository: Repository, tip: Tip, changes: Changes): Promise<string> {
  for (const name of [DRAFT, `${DRAFT}.lock`]) remove(join(repository.folder, name));
  const input = commands(repository, tip, changes);
  // With --done, input that breaks off is an error and not a smaller commit.
  const id = await repository.local(['fast-import', '--quiet', '--done', '--big-file-threshold=1m'], { input });
  return id.toString().trim();
}

async function* commands(repository: Repository, tip: Tip, changes: Changes): AsyncIterable<Uint8Array | string> {
  const when = `${Math.floor(Date.now() / 1000)} +0000`;
  // "[skip ci]" keeps GitHub and GitLab from running a pipeline for the commit.
  const message = `${tip.commit ? 'Update' : 'Create'} the vio store\n\n[skip ci]\n`;
  yield `commit ${DRAFT}\nmark :1\ncommitter vio <vio@localhost> ${when}\n${data(message)}`;
  if (tip.commit) yield `from ${tip.commit}\n`;
  else {
    for (const [path, text] of Object.entries(initialFiles(repository.remote.kind))) {
      yield `M 100644 inline ${path}\n${data(text)}`;
    }
  }
  for (const [key, entry] of changes) {
    for (const path of tip.tree.get(key)?.paths ?? []) yield `D ${path}\n`;
    for (const [path, blob] of entry ? filesOf(key, entry) : []) {
      if (!('file' in blob)) continue;
      yield `M 100644 inline ${path}\ndata ${blob.size}\n`;
      if (blob.size >= LARGE_BLOB) yield* createReadStream(blob.file, { highWaterMark: MiB });
      else if (blob.size > 0) yield readFileSync(blob.file);
      yield '\n';
    }
  }
  yield '\nget-mark :1\ndone\n';
}

function data(text: string): string {
  return `data ${Buffer.byteLength(text)}\n${text}\n`;
}
