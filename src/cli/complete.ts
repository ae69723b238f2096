import { Refs } from '../history/refs';
import { listTags } from '../operations/snapshots/tag';
import { Project } from '../project/project';
import { idShortener } from '../snapshot/id';
import type { Flags } from './command';
import { COMMANDS } from './commands';
import { GLOBAL_FLAGS, spell, splitName } from './parse';

const MOST_IDS = 200;

/** The candidates for the last of the words after `vio`. None leaves it to the shell to complete file names. */
export async function complete(words: string[]): Promise<string[]> {
  const typed = words.at(-1) ?? '';
  const before = words.slice(0, -1);
  const candidates = await candidatesAfter(before, typed).catch(() => []);
  // A shell puts what it is given on the command line, so nothing that it would interpret is offered.
  return candidates.filter((candidate) => candidate.startsWith(typed) && /^[\p{L}\p{N}_.#~/=+-]+$/u.test(candidate));
}

async function candidatesAfter(before: string[], typed: string): Promise<string[]> {
  const { name } = splitName(before);
  if (name === undefined) return before.at(-1) === '-C' ? [] : [...COMMANDS.keys()];
  const command = (await COMMANDS.get(name)?.())?.default;
  if (!command || before.includes('--')) return [];
  const flags: Flags = { ...command.flags, ...GLOBAL_FLAGS };
  if (typed.startsWith('-')) return Object.keys(flags).map(spell);

  const [flag, definition] =
    Object.entries(flags).find(([key, { alias }]) => [key, alias ?? key].map(spell).includes(before.at(-1)!)) ?? [];
  const isValue = definition !== undefined && definition.type !== 'switch';
  if (isValue && flag !== 'onto' && flag !== 'store') return [...(definition.choices ?? [])];
  const valueOfFlag = (wanted: string) => (before.includes(wanted) ? before[before.indexOf(wanted) + 1] : undefined);
  return Project.with({ folder: valueOfFlag('-C'), store: valueOfFlag('--store') }, async (project) => {
    const remotes = (isValue ? flag === 'store' : command.usage.includes('[STORE]'))
      ? [...project.stores.remotes().keys()]
      : [];
    if (isValue ? flag !== 'onto' : !/\bREF\b/.test(command.usage)) return remotes;
    const refs = await Refs.open(project);
    const { ids } = refs.records;
    const tags = (await listTags(refs)).map(({ name }) => name);
    const names = new Set(['latest', 'current', ...tags, ...(await refs.branches())]);
    return [...remotes, ...names, ...ids.slice(0, MOST_IDS).map(idShortener(ids))];
  });
}
