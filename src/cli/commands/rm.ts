import { isKind, VioError } from '../../base/errors';
import { toText } from '../../base/paths';
import { count, formatBytes } from '../../base/text';
import { findHeldFolders } from '../../history/held-folders';
import { Refs } from '../../history/refs';
import { chooseByName, chooseByRule, type RemovalRule, removeSnapshots } from '../../operations/upkeep/remove';
import { forgetElsewhere } from '../../project/elsewhere';
import { betterEnd } from '../../query/direction';
import { briefId } from '../../snapshot/id';
import { defineCommand, MANY } from '../command';
import { confirm } from '../confirm';
import { DRY_RUN, FILTERS } from '../flags';
import { titleOf } from '../log-view';
import { warnOfGitHistory } from '../reports';
import { abridged } from '../style';
import type { Terminal } from '../terminal';

const { where, scope, branch } = FILTERS;

export default defineCommand({
  usage: 'REF... | [--keep-last N] [--keep-best N --sort KEY] [--older-than AGE] [--where EXPR]',
  summary: 'Remove snapshots',
  flags: {
    'keep-last': { type: 'count', help: 'Spare the newest N of each scope' },
    'keep-best': { type: 'count', help: 'Spare the first N by --sort of each scope, and all without that key' },
    sort: { type: 'text', help: 'The key for --keep-best; the lowest are kept' },
    reverse: { type: 'switch', help: 'Keep the highest' },
    'older-than': { type: 'text', help: 'Only those older than this, such as 30d' },
    where,
    scope,
    branch,
    'all-authors': { type: 'switch', help: "Also other people's snapshots" },
    force: { type: 'switch', alias: 'f', help: 'Also tagged snapshots' },
    yes: { type: 'switch', alias: 'y', help: 'Do not ask' },
    ...DRY_RUN,
  },
  words: [0, MANY],
  examples: [
    ['vio rm latest && vio gc', 'Take back what only that snapshot held'],
    ['vio rm --keep-best 3 --sort val_acc --reverse', 'Keep the three most accurate runs'],
    ['vio rm --older-than 90d --keep-last 10 --dry-run', 'What a rule would remove'],
  ],
  async run({ flags, words, terminal, interrupts, project }) {
    checkRanking(terminal, flags);
    const hasRule = [flags.keepLast, flags.keepBest, flags.olderThan, flags.where].some((part) => part !== undefined);
    if (hasRule === words.length > 0) {
      throw new VioError('usage', 'Give either REFs or a rule.', {
        hint: 'A rule is --keep-last N, --keep-best N --sort KEY, --older-than AGE or --where EXPR.',
      });
    }
    const refs = await Refs.open(await project(), flags);
    const { store, records } = refs;
    const { ids, spared } = hasRule
      ? await chooseByRule(await project(), refs, flags)
      : await chooseByName(refs, words, flags);
    const notes = await records.notes();
    const titles = new Map((await records.read(ids)).map((record) => [record.id, titleOf(notes.apply(record))]));
    const lines = ids.map((id) => `${briefId(id)} ${titles.get(id) ?? ''}`.trimEnd());
    for (const line of abridged(spared.map(({ id, reason }) => `${briefId(id)}: ${reason}`)))
      terminal.say(`Keeping ${line}`);
    const held = flags.keepBest === undefined ? [] : await heldFolderLines(refs, ids);
    if (flags.dryRun) {
      if (ids.length === 0) terminal.say('Nothing would be removed.');
      await terminal.result({ removed: ids, spared }, () => lines.map((line) => `Would remove ${line}`));
      for (const line of held) terminal.say(line);
      return;
    }

    if (hasRule && ids.length > 0 && !flags.yes) {
      terminal.writeError(`${abridged(lines).join('\n')}\n`);
      for (const line of held) terminal.say(line);
      await confirm(`Remove ${count(ids.length, 'snapshot')}?`, interrupts);
    }
    const opened = await project();
    forgetElsewhere(opened, opened.stores.own(), ids);
    await removeSnapshots(store, records, ids);
    const freed = held.length > 0 ? 'what only they held' : 'the space';
    const summary = `Removed ${count(ids.length, 'snapshot')}.${ids.length > 0 ? ` \`vio gc\` frees ${freed}.` : ''}`;
    await terminal.outcome({ removed: ids, spared }, [summary]);
    if (flags.yes) for (const line of held) terminal.say(line);
    if (ids.length > 0) warnOfGitHistory(terminal, store);
  },
});

/** Refuses half a rule, and warns if the order would keep the worst runs. */
function checkRanking(terminal: Terminal, { keepBest, sort, reverse }: RemovalRule): void {
  if (keepBest === undefined && sort === undefined && !reverse) return;
  if (keepBest === undefined || sort === undefined) {
    throw new VioError('usage', '--keep-best and --sort go together.', {
      hint: 'Write --keep-best 3 --sort loss, or --keep-best 3 --sort accuracy --reverse.',
    });
  }
  const [keptEnd, better] = [reverse ? 'highest' : 'lowest', betterEnd(sort)];
  if (better && better !== keptEnd) {
    terminal.warn(`This keeps the ${keptEnd} ${sort}. To keep the ${better}, ${reverse ? 'drop' : 'add'} --reverse.`);
  }
}

/** Says which of the runs' folders will stay in the store all the same, and what frees them. */
async function heldFolderLines({ store, records }: Refs, ids: string[]): Promise<string[]> {
  const removed = new Set(ids);
  const kept = (await records.read()).filter(({ id }) => !removed.has(id));
  const held = await findHeldFolders(store, await records.read(ids), kept).catch((error) => {
    // A damaged snapshot must not stand in the way of its own removal.
    if (!isKind(error, 'damaged', 'missing')) throw error;
  });
  if (!held || held.folders.length === 0) return [];
  const { folders, bytes, holders } = held;
  return [
    `Still in the store: ${count(folders.length, 'folder')} of the removed runs, ${formatBytes(bytes)} ` +
      `(${abridged(folders.map(toText), 2).join(', ')}), as part of ${count(holders.length, 'kept snapshot')} ` +
      `(${abridged(holders.map(briefId), 3).join(', ')}).`,
    '`vio gc` frees them only once those snapshots are removed too. Delete the folders from the worktree, or new ' +
      "snapshots will hold them as well. With `vio run --output 'runs/*'`, a run's snapshot holds no other run's folder.",
  ];
}
