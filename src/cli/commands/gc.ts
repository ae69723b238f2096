import { count, formatBytes } from '../../base/text';
import { type Collected, gc } from '../../store/gc/gc';
import { defineCommand } from '../command';
import { DRY_RUN } from '../flags';
import { warnOfGitHistory } from '../reports';

const COMPACT_NOTICE =
  'Compacting makes the store format 2: earlier versions of vio will refuse it, and plain tar will not read the ' +
  'checkpoints that are rewritten. `vio export` and `vio push` still give plain tarballs.';

export default defineCommand({
  usage: '[--dry-run] [--compact]',
  summary: 'Free what no snapshot needs',
  flags: {
    ...DRY_RUN,
    compact: {
      type: 'switch',
      help: 'Also store checkpoints in less space. Earlier versions of vio cannot read the result',
    },
    wait: { type: 'number', help: 'Seconds to wait for commits that are under way; 10 by default' },
  },
  words: [0, 0],
  examples: [
    ['vio gc', 'Safe while others commit and check out'],
    ['vio gc --compact --dry-run', 'Estimate what compacting would save'],
  ],
  async run({ flags, terminal, project }) {
    const store = await (await project()).stores.open(flags.dryRun ? 'read' : 'write');
    if (flags.compact) terminal.warn(COMPACT_NOTICE);
    const result = await gc(store, flags);
    const { freedBytes, deleted, swept, kept, compacted } = result;
    const amount = formatBytes(freedBytes) + (flags.compact ? '' : ` in ${count(deleted, 'tarball')}`);
    const cleared = swept > 0 ? `, and cleared ${count(swept, 'unfinished upload')}` : '';
    await terminal.outcome(result, [
      ...(flags.compact ? [describeCompacted(compacted, flags.dryRun)] : []),
      flags.dryRun ? `Would free about ${amount}` : `Freed ${amount}${cleared}`,
    ]);
    if (kept > 0) {
      terminal.warn(
        `${count(kept, 'tarball')} could not go yet: another command is at work in the store, or it is damaged. Run \`vio gc\` again later, or \`vio verify\`.`,
      );
    }
    warnOfGitHistory(terminal, store);
  },
});

function describeCompacted({ checkpoints, bytesBefore, bytes }: Collected['compacted'], isDryRun = false): string {
  if (checkpoints === 0) return 'Found no checkpoint that could be stored in less space';
  const before = `${count(checkpoints, 'checkpoint')} from ${formatBytes(bytesBefore)}`;
  if (!isDryRun) return `Compacted ${before} to ${formatBytes(bytes)}`;
  return `Would compact ${before} to about ${formatBytes(bytes)}, which is also the room that it needs meanwhile`;
}
