import { baseName } from './formats';

/** A command without what only launches it, such as `uv run`, `env` or `srun -n 1`. */
export interface Invocation {
  /** The script, the module after `-m`, the code after `-c`, or else the program. */
  script: string;
  args: string[];
  /** The `NAME=VALUE` words in front of it. */
  variables: string[];
}

const SCRIPT = /\.(py|[cm]?[jt]s|sh|bash|r|jl|m|pl|rb|lua|ipynb|jar)$/i;
const SHELL = /^(ba|da|z|k)?sh$/;
const INTERPRETER = /^(python[\d.]*|pypy3?|node|deno|bun|ruby|perl|julia|Rscript|java|(ba|da|z|k)?sh)$/;
/** Programs that start the real one. */
const LAUNCHERS = new Set(
  `env time nice nohup timeout stdbuf taskset numactl exec
  srun mpirun mpiexec torchrun deepspeed accelerate
  uv uvx poetry pipenv pdm pixi conda mamba micromamba npx singularity apptainer`.split(/\s+/),
);
const LAUNCHING_MODULE = /^torch\.distributed/;
const SUBCOMMAND = /^(run|launch|exec)$/;
const VARIABLE = /^\w+=/;
/** An interpreter's option that a module or code follows: `-m`, `-e`, `-c`, or `-c` with others as in `-lc`. */
const CODE_OPTION = /^-(m|e|[a-z]*c)$/;
const OPTION_WITHOUT_VALUE = /^-[^=]*$/;
const PROGRAM_NAME = /^[a-z/][^=]*$/i;

const SHELL_PREPARATION = /^\s*((cd|source|\.|module|conda activate) [^;&|]*(&&|;)\s*)+/;
const REDIRECTION_OR_PIPE = /\s\d?[>|].*/;
const SHELL_SYNTAX = /[$`;&(\n\\]/;
const NAMES_SCRIPT = /\.\/|python|\.\w{1,3}\b/;
const ONLY_PRINTS = /^\s*(echo|printf)\b/;
const SHELL_WORD = /(?:[^\s'"]|'[^']*'|"[^"]*")+/g;
const QUOTED = /'([^']*)'|"([^"]*)"/g;

export function invocationOf(command: readonly string[]): Invocation {
  let isLaunched = false;
  let isInterpreted = false;
  for (const [at, word] of command.entries()) {
    const next = command[at + 1] ?? '';
    if (isInterpreted && CODE_OPTION.test(word) && !LAUNCHING_MODULE.test(next)) {
      const inner = SHELL.test(baseName(command[at - 1]!)) ? simpleCommand(next) : undefined;
      return inner ? invocationOf(inner) : startingAt(command, at + 1);
    }
    if (INTERPRETER.test(baseName(word))) isInterpreted = true;
    else if (LAUNCHERS.has(baseName(word))) isLaunched = true;
    else if (word.startsWith('-') || VARIABLE.test(word)) continue;
    else if (SCRIPT.test(word) || word.startsWith('./') || !(isLaunched || isInterpreted))
      return startingAt(command, at);
  }
  return startingAt(command, launchedProgramAt(command));
}

function startingAt(command: readonly string[], at: number): Invocation {
  const variables = command.slice(0, at).filter((word) => VARIABLE.test(word));
  return { script: command[at] ?? '', args: command.slice(at + 1), variables };
}

/** For a launcher with a program from PATH: the first plain word that is no subcommand and no option's value. */
function launchedProgramAt(command: readonly string[]): number {
  const isProgram = (word: string, at: number) =>
    PROGRAM_NAME.test(word) &&
    !SUBCOMMAND.test(word) &&
    !LAUNCHERS.has(baseName(word)) &&
    !INTERPRETER.test(baseName(word)) &&
    !OPTION_WITHOUT_VALUE.test(command[at - 1] ?? '');
  return Math.max(0, command.findIndex(isProgram));
}

/** The words of `sh -c 'python train.py --lr 0.1 > log'`. Undefined where only a shell could tell what runs. */
function simpleCommand(code: string): string[] | undefined {
  const command = code.replace(SHELL_PREPARATION, '').replace(REDIRECTION_OR_PIPE, '');
  if (SHELL_SYNTAX.test(command) || !NAMES_SCRIPT.test(command) || ONLY_PRINTS.test(command)) return undefined;
  return command.match(SHELL_WORD)?.map((word) => word.replace(QUOTED, '$1$2'));
}
