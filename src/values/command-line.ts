import type { Value } from '../snapshot/snapshot';
import { baseName } from './formats';
import { invocationOf } from './invocation';
import { numberOf, typedValue, withPrintedNumber } from './numbers';

const DASHES = /^--?/;
/** `lr=0.01`, and Hydra's `+lr=0.01` and `++lr=0.01`. */
const ASSIGNMENT = /^\+{0,2}([a-z_][\w./@-]*)=(.*)$/is;
const FLAG_WITH_VALUE = /^([-\w]+)=(.*)$/;
const ALWAYS_SETTINGS = /\.(ya?ml|toml)$/i;
/** Files of these formats hold settings only if their name or their flag says so. */
const PERHAPS_SETTINGS = /\.(json5?|ini|cfg|conf)$/i;
const SAYS_SETTINGS = /conf|cfg|param|setting|^-c$/i;

/** `--lr 0.01`, `--lr=0.01` and `lr=0.01` give `lr`. A flag without a value is true, and several numbers are a list. */
export function paramsOf(command: readonly string[]): Map<string, Value> {
  const { args, variables } = invocationOf(command);
  const words = [...variables, ...args];
  const params = new Map<string, Value>();
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    const bare = isFlag(word) ? word.replace(DASHES, '') : word;
    const [, name, text = ''] = ASSIGNMENT.exec(bare) ?? [];
    if (name !== undefined) params.set(name, typed(text));
    else if (isFlag(word) && !/\s/.test(word)) params.set(bare, takeValue(words));
  }
  return params;
}

/** Removes a flag's value from the start of the words that follow the flag. */
function takeValue(words: string[]): Value {
  const [next] = words;
  if (next === undefined || next === '--' || isFlag(next) || ASSIGNMENT.test(next)) return true;
  let numbers = 0;
  while (numberOf(words[numbers]) !== undefined) numbers++;
  return numbers > 1 ? JSON.stringify(words.splice(0, numbers).map(typed)) : typed(words.shift()!);
}

function isFlag(word: string): boolean {
  return /^--?[a-z]/i.test(word) && numberOf(word) === undefined;
}

function typed(text: string): Value {
  return withPrintedNumber(typedValue(text));
}

/** The arguments that name a file of settings, as in `--config configs/small.yaml`. */
export function settingsFilesOf(command: readonly string[]): string[] {
  const { args } = invocationOf(command);
  return args.flatMap((word, at) => {
    const [, flag = args[at - 1] ?? '', path = word] = FLAG_WITH_VALUE.exec(word) ?? [];
    const isCalledSettings = SAYS_SETTINGS.test(flag) || SAYS_SETTINGS.test(baseName(path));
    return ALWAYS_SETTINGS.test(path) || (isCalledSettings && PERHAPS_SETTINGS.test(path)) ? [path] : [];
  });
}
