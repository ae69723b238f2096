import { accessSync, closeSync, constants, existsSync, openSync, readSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { VioError } from '../../base/errors';

const DEFAULT_PATH = '/usr/bin:/bin';

/** The file that the system would run for `program`. */
export function findProgram(program: string, folder: string, env: NodeJS.ProcessEnv): string | undefined {
  return candidatesFor(program, folder, env).find(isExecutableFile);
}

/** Throws if the program cannot start. Once it is started through nohup, that would look like a run which failed. */
export function requireProgram(program: string, folder: string, env: NodeJS.ProcessEnv): void {
  const file = findProgram(program, folder, env);
  const refusal = (cause: string, hint: string) => new VioError('failed', `Cannot run ${program}: ${cause}.`, { hint });
  if (file) {
    const interpreter = interpreterOf(file);
    if (interpreter === undefined || existsSync(resolve(folder, interpreter))) return;
    throw interpreter.endsWith('\r')
      ? refusal('its #! line has a Windows line end', 'Save it with Unix line ends.')
      : refusal(`there is no ${interpreter}`, 'Check its #! line.');
  }
  if (candidatesFor(program, folder, env).some((candidate) => existsSync(candidate))) {
    throw refusal('it is not executable', `Try \`chmod +x ${program}\`.`);
  }
  const hint = /\s/.test(program)
    ? "Give each word apart, or use a shell: vio run -- sh -c 'COMMAND'"
    : 'Check its name and PATH. A program in this folder needs ./ in front.';
  throw refusal('there is no such command', hint);
}

function candidatesFor(program: string, folder: string, env: NodeJS.ProcessEnv): string[] {
  const places = program.includes('/') ? [''] : (env.PATH ?? DEFAULT_PATH).split(':');
  return places.map((place) => resolve(folder, place, program));
}

function isExecutableFile(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** The program that a script's #! line names. */
function interpreterOf(path: string): string | undefined {
  const start = Buffer.alloc(256);
  try {
    const file = openSync(path, 'r');
    readSync(file, start);
    closeSync(file);
  } catch {
    // A program may be executable and not readable.
  }
  return /^#![ \t]*([^ \t\n\0]+)[ \t\n]/.exec(start.toString())?.[1];
}
