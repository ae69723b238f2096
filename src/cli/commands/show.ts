import { isatty } from 'node:tty';
import { formatPackages } from '../../history/packages';
import { show } from '../../index';
import { defineCommand } from '../command';
import { renderConsole } from '../console/render';
import { SCOPE } from '../flags';
import { showLines } from '../show-view';
import { escaped } from '../style';

export default defineCommand({
  usage: '[REF] [--patch|--console|--packages]',
  summary: 'Show one snapshot, or a running job',
  flags: {
    patch: { type: 'switch', help: 'Print the saved changes to tracked files' },
    console: { type: 'switch', help: 'Print what the command of a run printed' },
    packages: { type: 'switch', help: 'Print the packages that a run had, as NAME==VERSION' },
    ...SCOPE,
  },
  words: [0, 1],
  examples: [
    ['vio show latest', 'Its message, metadata, parameters, metrics and their curves'],
    ['vio show latest --patch | git apply', 'Bring back its uncommitted code'],
  ],
  async run({ flags, words: [ref], terminal, options }) {
    const wantsText = flags.patch || flags.console || flags.packages;
    const print = async (pieces: AsyncIterable<Buffer> | Iterable<Buffer>) => {
      if (flags.console && isatty(1)) {
        for await (const text of renderConsole(pieces, terminal.hasColour)) await terminal.write(text);
      } else {
        for await (const piece of pieces) await terminal.write(isatty(1) ? terminal.asData(piece.toString()) : piece);
      }
    };
    const shown = await show(ref, {
      ...options,
      ...flags,
      patch: flags.patch && !flags.console,
      curves: !wantsText && !terminal.json,
      consume: terminal.json ? undefined : print,
    });
    if (shown.packages && !terminal.json) {
      const packages = new Map(Object.entries(shown.packages));
      if (packages.size === 0) terminal.say('No packages are recorded. `vio run` keeps those of a Python environment.');
      await terminal.write(terminal.asData(formatPackages(packages)));
    }
    if (!wantsText) terminal.page();
    await terminal.result(shown, () =>
      wantsText ? [] : showLines(shown, terminal.width).map((line) => escaped(line)),
    );
  },
});
