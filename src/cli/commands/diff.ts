import { count } from '../../base/text';
import type { DescribedChange } from '../../history/changes';
import { runDiffTool } from '../../history/diff-tool';
import { diff } from '../../index';
import type { DiffObserver } from '../../operations/snapshots/describe-diff';
import { defineCommand } from '../command';
import { fileLines, nameStatusLine, openingLines, statLines } from '../diff-view';
import { FOLLOW, SCOPE, TOLERANCE } from '../flags';

export default defineCommand({
  usage: '[REF [REF]] [-- PATH...]',
  summary: 'Compare two snapshots, or one with the worktree',
  flags: {
    stat: { type: 'switch', help: 'Sizes in place of content' },
    'name-status': { type: 'switch', help: 'Only the paths, each behind A, D, M or R' },
    'exit-code': { type: 'switch', help: 'Exit 1 if files differ' },
    ...TOLERANCE,
    text: { type: 'switch', help: 'Compare by lines, whatever the format' },
    tool: { type: 'text', help: 'A command to give both versions of each file to' },
    ...SCOPE,
    ...FOLLOW,
  },
  words: [0, 2],
  takesRest: true,
  examples: [
    ['vio diff latest~1 latest', 'Code, parameters, metrics, then each file'],
    ['vio diff baseline best --rtol 1e-6 -- model.safetensors', 'One file, by tensor, without numeric noise'],
    ['vio diff', 'The worktree against its current snapshot'],
  ],
  async run({ flags, words: [first, second], rest: paths, terminal, options }) {
    const { stat, nameStatus, tool } = flags;
    const isBrief = Boolean(stat || nameStatus || tool !== undefined);
    const printFile = async (change: DescribedChange) => {
      await terminal.print(fileLines(terminal, change));
      return !terminal.isClosed;
    };
    const observer: DiffObserver = {
      async started(comparison) {
        if (tool === undefined) terminal.page();
        if (terminal.json || nameStatus || paths.length > 0) return;
        await terminal.print(openingLines(terminal, comparison, !isBrief));
      },
      take: isBrief || terminal.json ? undefined : printFile,
      async ended(changes, { store, otherRunsFiles }, project) {
        if (!terminal.json) {
          await terminal.print(nameStatus ? changes.map(nameStatusLine) : stat ? statLines(changes) : []);
        }
        if (!terminal.json && otherRunsFiles > 0) {
          terminal.say(`Not shown: ${count(otherRunsFiles, 'file')} of other runs. To see them, add: -- .`);
        }
        if (tool !== undefined) await runDiffTool(project, store, changes, tool);
      },
    };
    const result = await diff(first, second, { ...options, ...flags, paths, content: !isBrief }, observer);
    await terminal.result(result, () => []);
    return flags.exitCode && result.files.length > 0 ? 1 : 0;
  },
});
