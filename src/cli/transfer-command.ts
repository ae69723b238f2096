import { count, formatBytes } from '../base/text';
import { pull, push } from '../index';
import { briefId } from '../snapshot/id';
import { type Command, defineCommand, MANY } from './command';
import { storeName } from './reports';

/** push and pull differ only in direction. */
export function transferCommand(direction: 'push' | 'pull', help: Pick<Command, 'summary' | 'examples'>): Command {
  return defineCommand({
    ...help,
    usage: '[STORE] [REF...]',
    flags: {},
    words: [0, MANY],
    async run({ words: [first, ...refs], terminal, options }) {
      // The first word may be a REF too. The operation tells which it is.
      const result = await { push, pull }[direction](first, { ...options, refs });
      const { snapshots, resent, notes, movedTags, present, bytes } = result;
      const copied = count(snapshots.length, 'snapshot') + (notes > 0 ? ` and ${count(notes, 'note')}` : '');
      const where = direction === 'push' ? `to ${storeName(result.to)}` : `from ${storeName(result.from)}`;
      await terminal.outcome(result, [
        `Copied ${copied} (${formatBytes(bytes)}) ${where}${present > 0 ? `; ${present} there already` : ''}`,
      ]);
      const target = storeName(result.to);
      if (resent.length > 0) terminal.say(`${resent.length} of them had been damaged in ${target}.`);
      for (const { name, from, to } of movedTags) {
        const change = to ? `now names ${briefId(to)}` : 'was deleted';
        terminal.warn(`In ${target}, the tag ${name} ${change}. It was ${briefId(from)}.`);
      }
    },
  });
}
