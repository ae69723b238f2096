import type { Value } from '../snapshot/snapshot';
import { numberOf, typedValue, withPrintedNumber } from './numbers';

const SCRIPT = /\.(py|[cm]?[jt]s|sh|bash|r|jl|m|pl|rb|lua|ipynb|jar)$/i;
const SHELL = /^(ba|da|z|k)?sh$/;
const INTERPRETER = /^(python[\d.]*|pypy3?|node|deno|bun|ruby|perl|julia|Rscript|(ba|da|z|k)?sh)$/;
/** Programs that start the real one. */
const LAUNCHER =
  /^(env|time|nice|nohup|timeout|stdbuf|taskset|numactl|srun|mpirun|mpiexec|torchrun|deepspeed|accelerate|uv|uvx|poetry|pipenv|pdm|pixi|conda|mamba|micromamba|npx|singularity|apptainer|exec)$/;

/** A command without what only launches it, such as `uv run`, `env` or `srun -n 1`. */
export interface Invocation {
  /** The script, the module after `-m`, the code after `-c`, or else the program. */
  script: string;
  args: string[];
  /** The `NAME=VALUE` words in front of it. */
  variables: string[];
}

const nameOf = (word: string) => word.slice(word.lastIndexOf('/') + 1);

export function invocationOf(command: readonly string[]): Invocation {
  let isLaunched = false;
  let isInterpreted = false;
  const from = (at: number): Invocation => ({
    script: command[at] ?? '',
    args: command.slice(at + 1),
    variables: command.slice(0, at).filter((word) => /^\w+=/.test(word)),
  });
  for (const [at, word] of command.entries()) {
    if (isInterpreted && /^-(m|e|[a-z]*c)$/.test(word) && !/^torch\.distributed/.test(command[at + 1] ?? '')) {
      const inner = SHELL.test(nameOf(command[at - 1]!)) && simpleCommand(command[at + 1] ?? '');
      return inner ? invocationOf(inner) : from(at + 1);
    }
    if (INTERPRETER.test(nameOf(word))) isInterpreted = true;
    else if (LAUNCHER.test(nameOf(word))) isLaunched = true;
    else if (word.startsWith('-') || /^\w+=/.test(word)) continue;
    else if (SCRIPT.test(word) || word.startsWith('./') || (!isLaunched && !isInterpreted)) return from(at);
  }
  // A launcher with a program from PATH: the first plain word that is no subcommand and no option's value.
  const isProgram = (word: string, at: number) =>
    /^[a-z/][^=]*$/i.test(word) &&
    !/^(run|launch|exec)$/.test(word) &&
    !LAUNCHER.test(nameOf(word)) &&
    !INTERPRETER.test(nameOf(word)) &&
    !/^-[^=]*$/.test(command[at - 1] ?? '');
  return from(Math.max(0, command.findIndex(isProgram)));
}

/** The words of `sh -c 'python train.py --lr 0.1 > log'`. Undefined where only a shell could tell what runs. */
function simpleCommand(code: string): string[] | undefined {
  const first = code
    .replace(/^\s*((cd|source|\.|module|conda activate) [^;&|]*(&&|;)\s*)+/, '')
    .replace(/\s\d?[>|].*/, '');
  if (/[$`;&(\n\\]/.test(first) || !/\.\/|python|\.\w{1,3}\b/.test(first) || /^\s*(echo|printf)\b/.test(first))
    return undefined;
  return first.match(/(?:[^\s'"]|'[^']*'|"[^"]*")+/g)?.map((word) => word.replace(/'([^']*)'|"([^"]*)"/g, '$1$2'));
}

const isFlag = (word: string) => /^--?[a-z]/i.test(word) && numberOf(word) === undefined;
const ASSIGNMENT = /^\+{0,2}([a-z_][\w./@-]*)=(.*)$/is;
const typed = (text: string) => withPrintedNumber(typedValue(text));

/** `--lr 0.01`, `--lr=0.01` and `lr=0.01` give `lr`. A flag without a value is true, and several numbers are a list. */
export function paramsOf(command: readonly string[]): Map<string, Value> {
  const { args, variables } = invocationOf(command);
  const words = [...variables, ...args];
  const params = new Map<string, Value>();
  for (let at = 0; at < words.length; at++) {
    const word = words[at]!;
    const [, name, text] = ASSIGNMENT.exec(isFlag(word) ? word.replace(/^--?/, '') : word) ?? [];
    if (name !== undefined) params.set(name, typed(text!));
    if (name !== undefined || !isFlag(word) || /\s/.test(word)) continue;
    const next = words[at + 1];
    const values = next === undefined || next === '--' || isFlag(next) || ASSIGNMENT.test(next) ? [] : [words[++at]!];
    while (numberOf(values[0]) !== undefined && numberOf(words[at + 1]) !== undefined) values.push(words[++at]!);
    const value = values.length > 1 ? JSON.stringify(values.map(typed)) : typed(values[0] ?? 'true');
    params.set(word.replace(/^--?/, ''), value);
  }
  return params;
}

/** The arguments that name a file of settings, as in `--config configs/small.yaml`. */
export function settingsFilesOf(command: readonly string[]): string[] {
  const { args } = invocationOf(command);
  return args.flatMap((word, at) => {
    const [, flag = args[at - 1] ?? '', path = word] = /^([-\w]+)=(.*)$/.exec(word) ?? [];
    const isNamed = /conf|cfg|param|setting|^-c$/i.test(flag + nameOf(path)) && /\.(json5?|ini|cfg|conf)$/i.test(path);
    return isNamed || /\.(ya?ml|toml)$/i.test(path) ? [path] : [];
  });
}
