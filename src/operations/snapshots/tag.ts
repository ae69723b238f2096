import { VioError } from '../../base/errors';
import { shellQuote } from '../../base/text';
import { checkTagName, Refs } from '../../history/refs';
import type { Project } from '../../project/project';
import { briefId } from '../../snapshot/id';

export interface Tag {
  name: string;
  id: string;
}

export interface TagOptions {
  /** Move the tag if it exists. */
  force?: boolean;
  delete?: boolean;
  /** Which history `latest` means. */
  scope?: string;
}

export async function tag(project: Project, name: string, ref: string, options: TagOptions = {}): Promise<Tag> {
  const refs = await Refs.open(project, { scope: options.scope });
  return options.delete ? deleteTag(refs, name) : setTag(refs, name, ref, options.force ?? false);
}

/** Tags of snapshots that this store lacks are not shown, but come back with them. */
export async function listTags({ records }: Refs): Promise<Tag[]> {
  const tags = [...(await records.notes()).tags].filter(([, id]) => records.has(id));
  return tags.map(([name, id]) => ({ name, id })).sort((a, b) => (a.name < b.name ? -1 : 1));
}

async function setTag(refs: Refs, name: string, ref: string, force: boolean): Promise<Tag> {
  checkTagName(name);
  const { id } = await refs.record(ref);
  const present = (await listTags(refs)).find((other) => other.name === name);
  if (present && present.id !== id && !force) {
    throw new VioError('conflict', `The tag ${name} already names ${briefId(present.id)}.`, {
      hint: `To move it: vio tag --force ${shellQuote(name)} ${shellQuote(ref)}`,
    });
  }
  if (present?.id !== id) await refs.records.addNote({ type: 'tag', name, id });
  return { name, id };
}

async function deleteTag({ records }: Refs, name: string): Promise<Tag> {
  const id = (await records.notes()).tags.get(name);
  if (!id) throw new VioError('missing', `There is no tag ${name}.`, { hint: '`vio tag` lists them.' });
  await records.addNote({ type: 'tag', name, id: null });
  return { name, id };
}
