import { createInterface } from 'node:readline/promises';
import { isatty } from 'node:tty';
import { VioError } from '../../base/errors';
import { count } from '../../base/text';
import { Refs } from '../../history/refs';
import { chooseByName, chooseByRule, removeSnapshots } from '../../operations/upkeep/remove';
import { forgetElsewhere } from '../../project/elsewhere';
import { briefId } from '../../snapshot/id';
import { defineCommand, MANY } from '../command';
import { DRY_RUN, FILTERS } from '../flags';
import type { Interrupts } from '../interrupts';
import { titleOf } from '../log-view';
import { warnOfGitHistory } from '../reports';
import { abridged } from '../style';

const { where, scope, branch } = FILTERS;

export default defineCommand({
  usage: 'REF... | [--keep-last N] [--older-than AGE] [--where EXPR]',
  summary: 'Remove snapshots',
  flags: {
    'keep-last': { type: 'count', help: 'Spare the newest N of each scope' },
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
    ['vio rm --older-than 90d --keep-last 10 --dry-run', 'What a rule would remove'],
  ],
  async run({ flags, words, terminal, interrupts, project }) {
    const hasRule = [flags.keepLast, flags.olderThan, flags.where].some((part) => part !== undefined);
    if (hasRule === words.length > 0) {
      throw new VioError('usage', 'Give either REFs or a rule.', {
        hint: 'A rule is --keep-last N, --older-than AGE or --where EXPR.',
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
    if (flags.dryRun)
      return terminal.result({ removed: ids, spared }, () => lines.map((line) => `Would remove ${line}`));

    if (hasRule && ids.length > 0 && !flags.yes) {
      terminal.writeError(`${abridged(lines).join('\n')}\n`);
      await confirm(`Remove ${count(ids.length, 'snapshot')}?`, interrupts);
    }
    const opened = await project();
    forgetElsewhere(opened, opened.stores.own(), ids);
    await removeSnapshots(store, records, ids);
    const summary = `Removed ${count(ids.length, 'snapshot')}.${ids.length > 0 ? ' `vio gc` frees the space.' : ''}`;
    await terminal.outcome({ removed: ids, spared }, [summary]);
    if (ids.length > 0) warnOfGitHistory(terminal, store);
  },
});

async function confirm(question: string, interrupts: Interrupts): Promise<void> {
  const refusal = new VioError('failed', 'Nothing was removed.', {
    hint: 'To remove them without being asked, add --yes.',
  });
  if (!isatty(0)) throw refusal;
  const reader = createInterface({ input: process.stdin, output: process.stderr });
  reader.on('SIGINT', () => {
    interrupts.stop();
    reader.close();
    process.stderr.write('\n');
  });
  const closed = new Promise<string>((resolve) => reader.on('close', () => resolve('')));
  const answer = await Promise.race([reader.question(`${question} [y/N] `).catch(() => ''), closed]);
  reader.close();
  if (!/^y(es)?$/i.test(answer.trim())) throw refusal;
}
