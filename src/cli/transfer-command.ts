import { count, formatBytes } from '../base/text';
import { share } from '../operations/share/share';
import { type Command, defineCommand, MANY } from './command';
import { storeName } from './reports';

/** push and pull differ only in direction. */
export function transferCommand(direction: 'push' | 'pull', help: Pick<Command, 'summary' | 'examples'>): Command {
  return defineCommand({
    ...help,
    usage: '[STORE] [REF...]',
    flags: {},
    words: [0, MANY],
    async run({ words, terminal, project }) {
      const result = await share(await project(), direction, words);
      const { snapshots, notes, present, bytes } = result;
      const copied = count(snapshots.length, 'snapshot') + (notes > 0 ? ` and ${count(notes, 'note')}` : '');
      const where = direction === 'push' ? `to ${storeName(result.to)}` : `from ${storeName(result.from)}`;
      await terminal.outcome(result, [
        `Copied ${copied} (${formatBytes(bytes)}) ${where}${present > 0 ? `; ${present} there already` : ''}`,
      ]);
    },
  });
}
