import { VioError } from '../../base/errors';
import { shellQuote } from '../../base/text';
import { Refs } from '../../history/refs';
import { rerun } from '../../operations/runs/rerun';
import { briefId } from '../../snapshot/id';
import { defineCommand } from '../command';
import { LABELS, labelsOf, SCOPE, TOLERANCE } from '../flags';
import { savedLine } from '../reports';
import { observerFor } from '../run-observer';

export default defineCommand({
  usage: 'REF [--check]',
  summary: 'Repeat a run in a scratch clone',
  flags: {
    check: { type: 'switch', help: 'Exit 1 if the outputs differ' },
    share: { type: 'list', help: 'Let the rerun use this place outside the worktree, and not a copy' },
    ...TOLERANCE,
    ...LABELS,
    ...SCOPE,
  },
  words: [1, 1],
  examples: [['vio rerun best --check --rtol 1e-6', 'Does it come out the same, up to numeric noise?']],
  async run(invocation) {
    const { flags, words, terminal, project } = invocation;
    const announce = (command: string[], env: Record<string, string>) => {
      const settings = Object.entries(env).map(([name, value]) => `${name}=${shellQuote(value)}`);
      terminal.say(`Running: ${[...settings, ...command.map(shellQuote)].join(' ')}`);
    };
    const options = { rtol: 0, atol: 0, ...flags, ...labelsOf(flags), announce };
    const observer = observerFor(invocation);
    const refs = await Refs.open(await project(), flags);
    const result = await rerun(await project(), refs, words[0]!, options, observer);
    const { snapshot, original, differences } = result;
    const { exitCode, signal, rerunOf } = snapshot.run!;
    terminal.say(savedLine(result));
    await terminal.result({ ...snapshot, differences }, () => []);
    // A rerun that Ctrl-C cut short says nothing about the outputs.
    if (!flags.check || signal === 'SIGINT') return exitCode;
    const comparison = `vio diff ${briefId(rerunOf!)} ${briefId(snapshot.id)}`;
    if (!differences) {
      throw new VioError(
        'failed',
        'The outputs are kept, but were not compared, since the rerun is not in the store yet.',
        {
          hint: `Once the store is back, \`vio commit\` sends it on. Then: ${comparison}`,
        },
      );
    }

    const details = differences.map(({ path, status, sameContent }) =>
      sameContent
        ? `${path}: the same content in other bytes, which any tolerance such as --rtol 1e-12 accepts`
        : `${path}: ${status}`,
    );
    if (exitCode !== original.exitCode) details.unshift(`exit code: ${original.exitCode} -> ${exitCode}`);
    if (details.length === 0) return terminal.say('The outputs are the same.');
    throw new VioError('failed', 'The rerun came out differently:', { details, hint: `To see how: ${comparison}` });
  },
});
