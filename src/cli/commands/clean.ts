import { VioError } from '../../base/errors';
import { count, formatBytes } from '../../base/text';
import { type CleanResult, clean } from '../../index';
import { defineCommand, MANY } from '../command';
import { confirm } from '../confirm';
import { DRY_RUN, FOLLOW } from '../flags';
import { problemLines } from '../reports';
import { abridged, escaped } from '../style';

export default defineCommand({
  usage: '[--dry-run] [--yes] [-- PATH...]',
  summary: 'Remove the untracked files that the store holds',
  flags: { ...DRY_RUN, yes: { type: 'switch', alias: 'y', help: 'Do not ask' }, ...FOLLOW },
  words: [0, MANY],
  examples: [
    ['vio clean --dry-run', 'What would go, and how much space that frees'],
    ['vio clean --yes -- runs', 'One folder, without asking'],
  ],
  async run({ flags, words: paths, terminal, interrupts, options }) {
    const ask = async (planned: CleanResult) => {
      terminal.writeError(`${abridged(planned.removed.map((path) => escaped(path))).join('\n')}\n`);
      await confirm(`Remove ${amountOf(planned)}?`, interrupts);
    };
    const result = await clean({ ...options, ...flags, paths, confirm: flags.yes ? undefined : ask });
    const { removed, failed } = result;
    if (flags.dryRun) {
      await terminal.result(result, () => removed.map((path) => `Would remove ${escaped(path)}`));
      terminal.say(`That is ${amountOf(result)}.`);
    } else {
      const wayBack = removed.length > 0 ? ' `vio checkout REF` brings them back.' : '';
      await terminal.outcome(result, [`Removed ${amountOf(result)}.${wayBack}`]);
    }
    for (const line of keptLines(result)) terminal.say(line);
    if (failed.length === 0) return;
    throw new VioError('failed', 'These were not removed:', { details: problemLines(failed) });
  },
});

function amountOf({ removed, bytes }: CleanResult): string {
  return `${count(removed.length, 'file')}, ${formatBytes(bytes)}`;
}

function keptLines({ kept }: CleanResult): string[] {
  const reasons = {
    unsaved: 'that no snapshot can give back (`vio commit` saves them)',
    'in use': 'that a running job or an unsaved run needs',
  };
  return Object.entries(reasons).flatMap(([wanted, why]) => {
    const paths = kept.filter(({ reason }) => reason === wanted).map(({ path }) => path);
    return paths.length > 0 ? `Keeping ${count(paths.length, 'file')} ${why}: ${abridged(paths, 3).join(', ')}` : [];
  });
}
