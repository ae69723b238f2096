import { resolve } from 'node:path';
import { cannot, VioError } from '../base/errors';
import { nearest } from '../base/text';
import { Project, type ProjectOptions } from '../project/project';
import type { Command, FlagValues } from './command';
import { COMMANDS, overview } from './commands';
import { restrainHeap } from './heap';
import { Interrupts } from './interrupts';
import { closeLostTerminalsAtExit } from './lost-terminal';
import { commandHelp, type GLOBAL_FLAGS, parse, splitName } from './parse';
import { mappedStack } from './stack';
import { Terminal } from './terminal';

const terminal = new Terminal();
const interrupts = new Interrupts();

async function main(args: string[]): Promise<number> {
  let status: number;
  restrainHeap();
  closeLostTerminalsAtExit();
  try {
    status = await dispatch(args);
  } catch (error) {
    status = explain(error);
  }
  await terminal.finish();
  return terminal.failure ? explain(terminal.failure) : status;
}

async function dispatch(args: string[]): Promise<number> {
  if (args[0] === '--get-yargs-completions') {
    await terminal.print(await (await import('./complete')).complete(args.slice(2)));
    return 0;
  }
  const { name, others } = splitName(args);
  if (name === 'help') return dispatch([...others, '--help']);
  if (name === undefined) {
    const { values } = parse('', { flags: {} }, others);
    if (values.version) return dispatch(['version', ...others]);
    if (values.help) await terminal.print(await overview());
    else terminal.writeError(`${(await overview()).join('\n')}\n`);
    return values.help ? 0 : 2;
  }
  const load = COMMANDS.get(name);
  if (!load) {
    const hint = `Did you mean \`vio ${nearest(name, [...COMMANDS.keys()])}\`? \`vio --help\` lists them all.`;
    throw new VioError('usage', `There is no command ${name}.`, { hint });
  }
  return run(name, (await load()).default, others);
}

async function run(name: string, command: Command, args: string[]): Promise<number> {
  const parsed = parse(name, command, args);
  const {
    C = [],
    store,
    json = false,
    quiet = false,
    help,
    version,
    ...flags
  } = parsed.values as FlagValues<typeof GLOBAL_FLAGS>;
  if (version && name !== 'version') return dispatch(['version']);
  if (help) {
    await terminal.print([await commandHelp(name, command)]);
    return 0;
  }
  const [words, rest] = command.takesRest ? [parsed.words, parsed.rest] : [[...parsed.words, ...parsed.rest], []];
  const [least, most] = command.words;
  if (words.length < least || words.length > most) {
    const problem = words.length < least ? `vio ${name} needs more arguments.` : `Unexpected argument ${words[most]}.`;
    throw new VioError('usage', problem, { hint: `Usage: vio ${name} ${command.usage}`.trim() });
  }
  Object.assign(terminal, { json, quiet });
  const options: ProjectOptions = {
    folder: C.length > 0 ? resolve(...C) : undefined,
    store,
    signal: interrupts.signal,
    warn: (message) => terminal.warn(message),
    progress: (progress) => terminal.progress(progress),
  };
  let opened: Project | undefined;
  const project = async () => {
    opened ??= await Project.open(options);
    return opened;
  };
  try {
    const status = await command.run({
      flags,
      words,
      rest,
      terminal,
      interrupts,
      options,
      project,
    });
    return typeof status === 'number' ? status : 0;
  } finally {
    await opened?.stores.close();
  }
}

/** Prints the failure, and returns the exit status. */
function explain(error: unknown): number {
  // Ctrl-C also reaches git and ssh, whose deaths show as all kinds of errors.
  if (interrupts.signal.aborted) {
    terminal.writeError('Interrupted.\n');
    return 130;
  }
  const { syscall, path } = error as NodeJS.ErrnoException;
  const known = error instanceof VioError ? error : syscall && cannot(`use ${path ?? 'a file or folder'}`, error);
  if (known) terminal.fail(known);
  else
    terminal.writeError(`error: This is a bug in vio. Please report it, with what follows.\n${mappedStack(error)}\n`);
  return known && known.kind === 'usage' ? 2 : 1;
}

void main(process.argv.slice(2)).then((status) => {
  process.exitCode = status;
  // Once nothing is left to do, this spares Node the freeing of each thread's memory.
  process.once('beforeExit', () => process.exit());
});
