import { basename } from 'node:path';
import { VioError } from '../../base/errors';
import { defineCommand } from '../command';

const BASH = `_vio() {
  local IFS=$'\\n'
  COMPREPLY=($(vio --get-yargs-completions "\${COMP_WORDS[@]:0:COMP_CWORD+1}" 2>/dev/null))
}
complete -o default -F _vio vio`;

const SCRIPTS = new Map([
  ['bash', BASH],
  ['zsh', `autoload -U +X bashcompinit && bashcompinit\n${BASH.replace('0:COMP_CWORD+1', '0:$((COMP_CWORD+1))')}`],
  ['fish', `complete -c vio -a '(vio --get-yargs-completions (commandline -opc) (commandline -ct) 2>/dev/null)'`],
]);

export default defineCommand({
  usage: '[bash|zsh|fish]',
  summary: 'Print a script for shell completion',
  flags: {},
  words: [0, 1],
  examples: [['eval "$(vio completion)"', 'In ~/.bashrc or ~/.zshrc; it completes commands, options and REFs']],
  async run({ words: [shell], terminal }) {
    const script = shell === undefined ? (SCRIPTS.get(basename(process.env.SHELL ?? '')) ?? BASH) : SCRIPTS.get(shell);
    if (!script)
      throw new VioError('usage', `There is no completion for ${shell}.`, { hint: 'Name bash, zsh or fish.' });
    await terminal.result(script, () => [script]);
  },
});
