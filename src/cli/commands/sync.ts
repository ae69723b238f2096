import { setTimeout as sleep } from 'node:timers/promises';
import { isKind, VioError } from '../../base/errors';
import { count } from '../../base/text';
import { Sync, type SyncResult } from '../../operations/merge/sync';
import { defineCommand } from '../command';
import { MERGING } from '../flags';
import { conflictError, planLines, problemLines, repeated, storeName } from '../reports';
import { abridged, escaped } from '../style';
import type { Terminal } from '../terminal';

const DEFAULT_INTERVAL = 2;

export default defineCommand({
  usage: '[STORE] [--dry-run] [--watch]',
  summary: 'Keep the untracked files of several worktrees in step',
  flags: {
    ...MERGING,
    watch: { type: 'switch', help: 'Go on until interrupted' },
    interval: { type: 'number', help: `Seconds between the rounds of --watch; ${DEFAULT_INTERVAL} by default` },
    force: { type: 'switch', help: 'Go on though the worktree has become empty' },
    branch: { type: 'text', help: 'The branch that sync keeps to; sync by default' },
  },
  words: [0, 1],
  examples: [
    ['vio sync ssh://cluster/~/vio/my-project', 'Run it in each worktree'],
    ['vio sync --resolve notes.md=ours', 'Settle a conflict'],
  ],
  async run({ flags, words: [name], terminal, interrupts, project }) {
    if (flags.watch && (terminal.json || flags.dryRun || flags.force)) {
      throw new VioError('usage', '--watch goes with none of --json, --dry-run and --force.', {
        hint: 'Run a single sync for those.',
      });
    }
    const sync = await Sync.open(await project(), name, flags);
    const command = repeated(['sync', name], flags);
    if (!flags.watch) {
      const result = await sync.once();
      await (flags.dryRun ? terminal.result(result, () => preview(result)) : terminal.outcome(result, summary(result)));
      return reportTrouble(terminal, troubleOf(result, command), result);
    }
    for (let said = ''; ; await sleep(1000 * (flags.interval ?? DEFAULT_INTERVAL), undefined, interrupts)) {
      const result = await sync.once().catch((error) => {
        // A store that is out of reach may be back in the next round.
        if (interrupts.signal.aborted || !isKind(error, 'transient', 'failed')) throw error;
        return error;
      });
      const trouble = result instanceof VioError ? [result] : troubleOf(result, command);
      if (!(result instanceof VioError) && result.saved.length > 0) await terminal.outcome(result, summary(result));
      const saying = JSON.stringify(trouble.map(({ message, details }) => [message, details]));
      if (saying !== said) for (const error of trouble) terminal.fail(error);
      said = saying;
    }
  },
});

function summary({ store, hasLocalChanges, changes }: SyncResult): string[] {
  const sent = hasLocalChanges ? 'sent the changes here' : 'nothing to send';
  return [
    ...abridged(planLines(changes)),
    `Synced with ${storeName(store)}: ${sent}, ${count(changes.length, 'change')} received`,
  ];
}

function preview({ hasLocalChanges, changes }: SyncResult): string[] {
  return [
    ...planLines(changes).map((line) => escaped(line)),
    ...(hasLocalChanges ? ['The changes here would be sent.'] : []),
  ];
}

function troubleOf({ conflicts, failed, unreadable }: SyncResult, command: string): VioError[] {
  const listing = (message: string, problems: typeof failed, hint: string) =>
    problems.length > 0 ? [new VioError('failed', message, { details: problemLines(problems), hint })] : [];
  return [
    ...listing('These could not be read:', unreadable, 'Make them readable, or add them to .vioignore.'),
    ...listing('These were not written:', failed, 'The next sync tries again.'),
    ...(conflicts.length > 0 ? [conflictError(conflicts, 'left alone on both sides', command)] : []),
  ];
}

function reportTrouble(terminal: Terminal, trouble: VioError[], { conflicts, failed }: SyncResult): number {
  for (const error of trouble) terminal.fail(error);
  return conflicts.length + failed.length > 0 ? 1 : trouble.length > 0 ? 3 : 0;
}
