import { toText } from '../../base/paths';
import { count } from '../../base/text';
import { type DescribedChange, describeChanges } from '../../history/changes';
import { runDiffTool } from '../../history/diff-tool';
import { compare } from '../../operations/snapshots/diff';
import type { Change } from '../../snapshot/diff';
import { defineCommand } from '../command';
import { fileLines, formerPath, nameStatusLine, openingLines, statLines } from '../diff-view';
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
  async run({ flags, words: [first, second], rest: paths, terminal, project }) {
    const comparison = await compare(await project(), first, second, { ...flags, paths });
    const { store, changes, ...opening } = comparison;
    const { rtol = 0, atol = 0, text, stat, nameStatus, tool } = flags;
    const isBrief = stat || nameStatus || tool !== undefined;
    const isStreamed = !isBrief && !terminal.json;
    if (tool === undefined) terminal.page();
    if (!terminal.json && !nameStatus && paths.length === 0)
      await terminal.print(openingLines(terminal, comparison, !isBrief));

    const differing: (Change & Partial<DescribedChange>)[] = [];
    for await (const change of isBrief && rtol + atol === 0
      ? changes
      : describeChanges(store, changes, { rtol, atol, text })) {
      differing.push(isStreamed ? { ...change, content: undefined } : change);
      if (isStreamed) await terminal.print(fileLines(terminal, change as DescribedChange));
      if (terminal.isClosed) break;
    }
    const files = differing.map((change) => ({
      path: toText(change.path),
      status: change.status,
      from: formerPath(change),
      beforeSize: change.before?.size,
      afterSize: change.after?.size,
      content: isBrief ? undefined : change.content,
    }));
    await terminal.result({ files, ...opening }, () =>
      nameStatus ? differing.map(nameStatusLine) : stat ? statLines(differing) : [],
    );
    if (comparison.otherRunsFiles > 0 && !terminal.json) {
      terminal.say(`Not shown: ${count(comparison.otherRunsFiles, 'file')} of other runs. To see them, add: -- .`);
    }
    if (tool !== undefined) await runDiffTool(await project(), store, differing, tool);
    return flags.exitCode && differing.length > 0 ? 1 : 0;
  },
});
