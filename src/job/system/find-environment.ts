import { existsSync, realpathSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { findProgram } from '../process/find-program';
import { textOf } from './text-of';

/** Where a command's Python and its packages are. */
export interface Environment {
  /** The folder that has `bin` and `lib`. */
  prefix: string;
  /** The interpreter with its links resolved, if it is known. Its name often has the version. */
  interpreter?: string;
}

/** A larger program is no script. */
const LARGEST_SCRIPT = 1024 * 1024;
const PYTHON = /^(python|pypy)[\d.]*t?$/;

/** A virtual environment or a conda one. */
export function isEnvironment(folder: string): boolean {
  return existsSync(join(folder, 'pyvenv.cfg')) || existsSync(join(folder, 'conda-meta'));
}

/** The environment that the command names, else that of the first Python program in it, else the active one. */
export function findEnvironment(command: string[], folder: string, env: NodeJS.ProcessEnv): Environment | undefined {
  // The script of `sh -c` is one argument, with the interpreter somewhere in it.
  const words = command.flatMap((word) => (existsSync(resolve(folder, word)) ? word : word.split(/[\s;&|()]+/)));
  for (const [position, word] of words.entries()) {
    const prefix = namedByTool(basename(word), words.slice(position + 1), folder, env) ?? activatedBy(word, folder);
    if (prefix) return { prefix };
    const interpreter = position === 0 || PYTHON.test(basename(word)) ? interpreterFor(word, folder, env) : undefined;
    if (interpreter) return environmentOf(interpreter, folder, env);
  }
  const active = [env.VIRTUAL_ENV, env.CONDA_PREFIX].find((prefix) => prefix && isEnvironment(prefix));
  return active ? { prefix: active } : undefined;
}

/** For `uv run`, `poetry run`, `conda run -n NAME` and their like. */
function namedByTool(tool: string, rest: string[], folder: string, env: NodeJS.ProcessEnv): string | undefined {
  if (!rest.includes('run')) return undefined;
  const option = (...flags: string[]) => {
    const spread = rest.flatMap((word) => word.split('='));
    const position = spread.findIndex((word) => flags.includes(word));
    return position < 0 ? undefined : spread[position + 1];
  };
  if (['uv', 'poetry', 'pdm', 'pipenv'].includes(tool)) {
    const start = resolve(folder, option('--project', '--directory') ?? '.');
    return nearestEnvironment(start, (tool === 'uv' && env.UV_PROJECT_ENVIRONMENT) || '.venv');
  }
  if (tool === 'pixi') return nearestEnvironment(folder, `.pixi/envs/${option('-e', '--environment') ?? 'default'}`);
  if (!['conda', 'mamba', 'micromamba'].includes(tool)) return undefined;
  const [prefix, name] = [option('-p', '--prefix'), option('-n', '--name')];
  if (!name) return prefix && resolve(folder, prefix);
  const program = env.CONDA_EXE ?? findProgram(tool, folder, env);
  const bases = [env.MAMBA_ROOT_PREFIX, program && dirname(dirname(program)), join(homedir(), '.conda')];
  return bases.flatMap((base) => (base ? join(base, name === 'base' ? '' : `envs/${name}`) : [])).find(isEnvironment);
}

function nearestEnvironment(start: string, name: string): string | undefined {
  for (let folder = start; ; folder = dirname(folder)) {
    if (isEnvironment(resolve(folder, name))) return resolve(folder, name);
    if (folder === dirname(folder)) return undefined;
  }
}

function activatedBy(word: string, folder: string): string | undefined {
  const prefix = word.endsWith('/bin/activate') ? resolve(folder, word, '../..') : undefined;
  return prefix && isEnvironment(prefix) ? prefix : undefined;
}

/** The program itself if it is a Python or lies in an environment, or else the Python of its `#!` line. */
function interpreterFor(program: string, folder: string, env: NodeJS.ProcessEnv): string | undefined {
  const file = findProgram(program, folder, env);
  if (!file || PYTHON.test(basename(file)) || isEnvironment(dirname(dirname(file)))) return file;
  const shebang = statSync(file).size <= LARGEST_SCRIPT ? /^#!(.*)/.exec(textOf(file))?.[1] : undefined;
  const python = shebang?.split(/\s+/).find((word) => PYTHON.test(basename(word)));
  return python && findProgram(python, folder, env);
}

function environmentOf(program: string, folder: string, env: NodeJS.ProcessEnv): Environment | undefined {
  const prefix = dirname(dirname(program));
  if (basename(dirname(program)) === 'shims') return pyenvVersion(prefix, folder, env);
  const interpreter = realpathSync(program);
  return { prefix: isEnvironment(prefix) ? prefix : dirname(dirname(interpreter)), interpreter };
}

/** pyenv's `python` is a script, which takes the version from a variable or from the nearest file that names one. */
function pyenvVersion(pyenv: string, start: string, env: NodeJS.ProcessEnv): Environment | undefined {
  let folder = start;
  while (!existsSync(join(folder, '.python-version')) && folder !== dirname(folder)) folder = dirname(folder);
  const named = env.PYENV_VERSION || textOf(join(folder, '.python-version')) || textOf(join(pyenv, 'version'));
  const version = named.trim().split(/[\s:]/)[0];
  const prefix = version && join(pyenv, 'versions', version);
  return prefix && existsSync(prefix) ? { prefix } : undefined;
}
