import { VioError } from '../../base/errors';
import { count, formatBytes } from '../../base/text';
import { checkout } from '../../index';
import { briefId } from '../../snapshot/id';
import { VERIFY_HINT } from '../../store/read/pages';
import { DAMAGED, NO_SYMLINKS } from '../../worktree/restore/staging';
import { defineCommand, MANY } from '../command';
import { DRY_RUN, FOLLOW, SCOPE } from '../flags';
import { planLines, problemLines } from '../reports';
import { abridged, escaped } from '../style';

export default defineCommand({
  usage: 'REF [--inputs|--outputs] [--code] [--to DIR] [-- PATH...]',
  summary: 'Restore the files of a snapshot',
  flags: {
    to: { type: 'text', help: 'Restore into this folder' },
    code: { type: 'switch', help: 'With --to: the code that ran too, uncommitted changes included' },
    inputs: { type: 'switch', help: 'The files as a run found them' },
    outputs: { type: 'switch', help: 'Only the files that a run wrote' },
    clean: { type: 'switch', help: 'Remove untracked files that the snapshot lacks' },
    force: { type: 'switch', alias: 'f', help: 'Save what would be lost in a snapshot, and go on' },
    ...DRY_RUN,
    ...FOLLOW,
    ...SCOPE,
  },
  words: [1, MANY],
  examples: [
    ['vio checkout latest~1', 'Into the worktree'],
    ['vio checkout best --to /tmp/best -- figures', 'One folder, somewhere else'],
    ['vio checkout best --inputs --code --to /tmp/start', 'All that a run started from'],
  ],
  async run({ flags, words: [ref, ...paths], terminal, options }) {
    const result = await checkout(ref!, { ...options, ...flags, paths });
    const { snapshot, plan, files, bytes, written, removed, others, saved, skipped, failed } = result;
    for (const line of abridged(problemLines(skipped))) terminal.warn(`Not restored: ${line}.`);
    if (plan?.length === 0) terminal.say('Nothing would change.');
    if (plan) return terminal.result(result, () => planLines(plan).map((line) => escaped(line)));

    const done = `${written} written${removed > 0 ? `, ${removed} removed` : ''}`;
    await terminal.outcome(result, [
      ...(saved ? [`Saved what was in the way as ${briefId(saved)}`] : []),
      `Restored ${failed.length > 0 ? 'part of ' : ''}${briefId(snapshot.id)}: ${count(files, 'file')}, ${formatBytes(bytes)} (${done})`,
      ...(others > 0
        ? [`Left ${count(others, 'other file')} alone; --clean would remove ${others === 1 ? 'it' : 'them'}.`]
        : []),
    ]);
    if (failed.length === 0) return;
    throw new VioError('failed', 'These were not restored:', { details: problemLines(failed), hint: hintFor(failed) });
  },
});

function hintFor(failed: { reason: string }[]): string {
  if (failed.some(({ reason }) => reason === DAMAGED)) return VERIFY_HINT;
  if (failed.some(({ reason }) => reason !== NO_SYMLINKS)) return 'Run the same checkout again.';
  return 'Everything else was restored. For the links, use another disk; `vio ls REF` shows their targets.';
}
