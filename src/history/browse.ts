import { VioError } from '../base/errors';
import { type Path, toText } from '../base/paths';
import type { Selection } from '../base/selection';
import { shellQuote } from '../base/text';
import type { Project } from '../project/project';
import type { Entry } from '../snapshot/entry';
import { briefId } from '../snapshot/id';
import type { Attachment, SnapshotRecord } from '../snapshot/record';
import { readEntries } from '../store/read/pages';
import type { Store } from '../store/store';

export interface Chosen {
  entries: Entry[];
  selection: Selection | undefined;
}

/** Which files of a run are meant. The default is the whole snapshot. */
export interface PartOptions {
  /** The files as the run found them. */
  inputs?: boolean;
  /** The files that the run wrote. */
  outputs?: boolean;
}

export function attachmentOf({ inputs, outputs }: PartOptions): Attachment | undefined {
  return inputs ? 'inputs' : outputs ? 'outputs' : undefined;
}

/** The entries of a snapshot that PATH arguments select. Each name must match something. */
export async function chooseEntries(
  project: Project,
  store: Store,
  record: SnapshotRecord,
  names: string[] = [],
  attachment?: Attachment,
): Promise<Chosen> {
  const folder = project.select(names, () => false)?.common;
  const all = await readEntries(store, record, { folder, attachment });
  const exists = (path: Path) => all.some((entry) => entry.path === path);
  for (const name of names) {
    const one = project.select([name], exists)!;
    if (one.paths[0] !== '' && !all.some(({ path }) => one.includes(path)))
      throw notInSnapshot(record, name, attachment);
  }
  const selection = project.select(names, exists);
  return { entries: selection ? all.filter(({ path }) => selection.includes(path)) : all, selection };
}

/** The PATH arguments. Without any, a --scope that is not the snapshot's own stands for one. */
export function narrowed(
  project: Project,
  record: SnapshotRecord,
  { paths = [], scope }: { paths?: string[]; scope?: string },
): string[] {
  return paths.length === 0 && scope !== undefined && toText(project.pathOf(scope)) !== record.scope ? [scope] : paths;
}

/** The one file that a PATH names. */
export async function chooseFile(
  project: Project,
  store: Store,
  record: SnapshotRecord,
  name: string,
  attachment?: Attachment,
): Promise<Entry> {
  const { entries } = await chooseEntries(project, store, record, [name], attachment);
  const [entry] = entries;
  if (entry?.type === 'file' && entries.length === 1) return entry;
  const list = `${listCommand(record, attachment)} ${shellQuote(name)}`;
  if (entry?.type === 'symlink' && entries.length === 1) {
    throw new VioError('failed', `${name} is a link to ${toText(entry.target)}.`, { hint: 'Name the file itself.' });
  }
  const problem = entry?.path === project.pathOf(name) ? 'is a folder' : 'matches several files';
  throw new VioError('failed', `${name} ${problem}.`, { hint: `Name one of the files that \`${list}\` shows.` });
}

function notInSnapshot(record: SnapshotRecord, name: string, attachment?: Attachment): VioError {
  const id = briefId(record.id);
  if (attachment && !record.run) {
    return new VioError('missing', `${id} has no ${attachment}, since it is not a run.`, {
      hint: `Drop --${attachment}.`,
    });
  }
  return new VioError('missing', `${name} is not ${attachment ? `among the ${attachment} of` : 'in'} ${id}.`, {
    hint: `\`${listCommand(record, attachment)}\` lists its files. Paths start at the current folder.`,
  });
}

function listCommand({ id }: SnapshotRecord, attachment?: Attachment): string {
  return `vio ls ${shellQuote(briefId(id))}${attachment ? ` --${attachment}` : ''}`;
}
