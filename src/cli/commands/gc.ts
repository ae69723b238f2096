import { count, formatBytes } from '../../base/text';
import { gc } from '../../store/gc/gc';
import { defineCommand } from '../command';
import { DRY_RUN } from '../flags';
import { warnOfGitHistory } from '../reports';

export default defineCommand({
  usage: '[--dry-run]',
  summary: 'Free what no snapshot needs',
  flags: {
    ...DRY_RUN,
    wait: { type: 'number', help: 'Seconds to wait for commits that are under way; 10 by default' },
  },
  words: [0, 0],
  examples: [['vio gc', 'Safe while others commit and check out']],
  async run({ flags, terminal, project }) {
    const store = await (await project()).stores.open(flags.dryRun ? 'read' : 'write');
    const result = await gc(store, flags);
    const { freedBytes, deleted, swept, kept } = result;
    const amount = `${formatBytes(freedBytes)} in ${count(deleted, 'tarball')}`;
    const cleared = swept > 0 ? `, and cleared ${count(swept, 'unfinished upload')}` : '';
    await terminal.outcome(result, [flags.dryRun ? `Would free about ${amount}` : `Freed ${amount}${cleared}`]);
    if (kept > 0) {
      terminal.warn(
        `${count(kept, 'tarball')} could not go yet: another command is at work in the store, or it is damaged. Run \`vio gc\` again later, or \`vio verify\`.`,
      );
    }
    warnOfGitHistory(terminal, store);
  },
});
