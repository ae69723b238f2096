import type { Argv, Options } from 'yargs';
import yargs from 'yargs/yargs';
import { VioError } from '../base/errors';
import { nearest } from '../base/text';
import type { Command, Flag, Flags } from './command';

export const GLOBAL_FLAGS = {
  C: { type: 'list', help: 'Run as if started in this folder' },
  store: { type: 'text', help: "A store's address or a remote's name" },
  json: { type: 'switch', help: 'Print one JSON value' },
  quiet: { type: 'switch', alias: 'q', help: 'Print only results, warnings and errors' },
  help: { type: 'switch', alias: 'h', help: 'Show help' },
  version: { type: 'switch', help: 'Show the version' },
} as const satisfies Flags;

/** Takes the command's name out of the arguments. Only global flags may come before it. */
export function splitName(args: string[]): { name: string | undefined; others: string[] } {
  let at = 0;
  while (args[at]?.startsWith('-') && args[at] !== '--') at += args[at] === '-C' || args[at] === '--store' ? 2 : 1;
  return { name: args[at], others: args.toSpliced(at, 1) };
}

export function parse(name: string, command: Pick<Command, 'flags'>, args: string[]) {
  const flags: Flags = { ...command.flags, ...GLOBAL_FLAGS };
  const hint = `\`vio ${name && `${name} `}--help\` shows how to use it.`;
  const parsed = parser(flags)
    .fail((message) => {
      throw new VioError('usage', `${message.replace(/\s*\n\s*/g, ' ')}.`, { hint });
    })
    .parseSync(args);
  const known = Object.entries(flags).flatMap(([flag, { alias }]) => (alias ? [flag, alias] : flag));
  for (const key of Object.keys(parsed).filter((key) => !['_', '--', '$0', ...known].includes(key))) {
    const meant = key.length > 1 ? `Did you mean ${spell(nearest(key, Object.keys(flags))!)}? ` : '';
    const advice = name === 'run' ? 'Put -- before the command to run. ' : meant;
    throw new VioError('usage', `Unknown option ${spell(key)}.`, { hint: advice + hint });
  }
  const values: Record<string, unknown> = {};
  for (const [flag, definition] of Object.entries(flags)) {
    if (parsed[flag] === undefined) continue;
    values[flag.replace(/-(.)/g, (_, letter) => letter.toUpperCase())] = convert(flag, definition, parsed[flag]);
  }
  return { values, words: parsed._.map(String), rest: ((parsed['--'] ?? []) as unknown[]).map(String) };
}

export function commandHelp(name: string, { usage, summary, flags, examples }: Command): Promise<string> {
  const described = parser({ ...flags, ...GLOBAL_FLAGS }).usage(`vio ${name} ${usage}\n\n${summary}`);
  if (Object.keys(flags).length > 0) described.group(Object.keys(flags), 'Options:');
  const shown = examples.map(([example, meaning]) => `  # ${meaning}\n  ${example}`).join('\n');
  return described
    .group(Object.keys(GLOBAL_FLAGS), 'Everywhere:')
    .getHelp()
    .then((help) => `${help}\n\nExamples:\n${shown}`);
}

function parser(flags: Flags): Argv {
  const options = Object.entries(flags).map(([name, { type, help, alias, choices }]): [string, Options] => [
    name,
    type === 'switch'
      ? { type: 'boolean', describe: help, alias }
      : { type: 'string', nargs: 1, describe: type === 'list' ? `${help} (repeatable)` : help, alias, choices },
  ]);
  return yargs()
    .detectLocale(false)
    .scriptName('vio')
    .help(false)
    .version(false)
    .exitProcess(false)
    .parserConfiguration({
      // Users' text stays text: 1e-3 is not 0.001, and a message may start with a dash.
      'parse-numbers': false,
      'parse-positional-numbers': false,
      'nargs-eats-options': true,
      'dot-notation': false,
      'camel-case-expansion': false,
      'populate--': true,
    })
    .options(Object.fromEntries(options));
}

function convert(name: string, { type }: Flag, given: unknown): unknown {
  const all = [given].flat();
  if (type === 'switch') return Boolean(all.at(-1));
  if (type === 'list') return all.map(String);
  const text = String(all.at(-1));
  if (type === 'text') return text;
  const number = text.trim() === '' ? Number.NaN : Number(text);
  if (number >= 0 && (type === 'count' ? Number.isSafeInteger(number) : Number.isFinite(number))) return number;
  throw new VioError('usage', `${spell(name)} cannot be ${JSON.stringify(text)}.`, {
    hint: `Give a ${type === 'count' ? 'whole ' : ''}number that is not negative.`,
  });
}

export function spell(flag: string): string {
  return flag.length === 1 ? `-${flag}` : `--${flag}`;
}
