import { count } from '../../base/text';
import { merge } from '../../operations/merge/merge';
import { briefId } from '../../snapshot/id';
import { defineCommand } from '../command';
import { LABELS, labelsOf, MERGING } from '../flags';
import { conflictError, planLines, repeated } from '../reports';
import { escaped } from '../style';

export default defineCommand({
  usage: 'REF [--ours|--theirs] [--resolve PATH=ours|theirs]...',
  summary: 'Merge a snapshot into the worktree',
  flags: { ...MERGING, ...LABELS, branch: { type: 'text', help: "The new snapshot's branch, in place of git's" } },
  words: [1, 1],
  examples: [
    ['vio merge cluster-run', 'With a conflict, no file changes'],
    ['vio merge cluster-run --resolve model.ckpt=theirs', 'Settle one'],
  ],
  async run({ flags, words: [ref], terminal, project }) {
    const result = await merge(await project(), ref!, { ...flags, ...labelsOf(flags) });
    const { snapshot, saved, changes, conflicts } = result;
    if (saved) terminal.say(`Saved the worktree first, as ${briefId(saved)}`);
    // With --json, a merge that was saved prints its record, as commit does.
    const value = { ...snapshot, saved, changes, conflicts };
    if (conflicts.length > 0) {
      await terminal.outcome(value, []);
      throw conflictError(conflicts, 'no file was changed', repeated(['merge', ref], flags));
    }
    if (flags.dryRun && changes.length === 0) terminal.say('No file would change.');
    if (flags.dryRun) return terminal.result(value, () => planLines(changes).map((line) => escaped(line)));
    await terminal.outcome(value, [
      snapshot ? `Merged as ${briefId(snapshot.id)}: ${count(changes.length, 'change')}` : 'Already merged.',
    ]);
  },
});
