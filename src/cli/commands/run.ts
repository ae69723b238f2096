import { VioError } from '../../base/errors';
import { shellQuote } from '../../base/text';
import { run } from '../../index';
import { ownNames } from '../../snapshot/snapshot';
import { defineCommand, MANY } from '../command';
import { labelsOf, SAVING } from '../flags';
import { reportOmissions, savedLine } from '../reports';
import { observerFor } from '../run-observer';

export default defineCommand({
  usage: "[commit's options] [--output PATH]... -- COMMAND...",
  summary: 'Run a command, then save what it did',
  flags: {
    ...SAVING,
    output: { type: 'list', help: 'What this job writes: a path, or a glob of which it makes some matches' },
    input: { type: 'list', help: "Another job's output that this one reads" },
  },
  words: [0, MANY],
  takesRest: true,
  examples: [
    ['vio run -m "higher rate" -- ./train --lr 0.03', 'Saves also if it fails or is stopped'],
    ['vio run --output runs/7 -- ./train --seed 7 --out runs/7', 'One job of a sweep'],
  ],
  async run(invocation) {
    const { flags, words, rest: command, terminal, options } = invocation;
    if (words.length > 0 || !command[0]) {
      const hint = `Put -- before it: vio run [OPTION]... -- ${words.length > 0 ? `${shellQuote(words[0]!)} ...` : 'COMMAND...'}`;
      throw new VioError(
        'usage',
        words.length > 0 ? `Unexpected argument ${words[0]}.` : 'There is no command to run.',
        { hint },
      );
    }
    const settings = { ...flags, ...labelsOf(flags), outputs: flags.output, inputs: flags.input };
    const result = await run(command, { ...options, ...settings }, observerFor(invocation));
    // On stderr, so that stdout stays the command's own.
    terminal.say(savedLine(result));
    if (ownNames(result.snapshot, 'metrics').length === 0) {
      terminal.say(
        'No metrics were found. Print lines such as loss=0.12, or name a file of results with --metrics FILE.',
      );
    }
    await terminal.result(result.snapshot, () => []);
    const status = reportOmissions(terminal, result);
    return result.snapshot.run!.exitCode || status;
  },
});
