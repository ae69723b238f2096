import type { Project, ProjectOptions } from '../project/project';
import type { Interrupts } from './interrupts';
import type { Terminal } from './terminal';

export interface Flag {
  /** A `list` may be given several times. Of several `text`s the last counts. */
  type: 'switch' | 'text' | 'list' | 'number' | 'count';
  help: string;
  alias?: string;
  choices?: readonly string[];
}

export type Flags = Record<string, Flag>;

type CamelCase<Name> = Name extends `${infer Head}-${infer Rest}` ? `${Head}${Capitalize<CamelCase<Rest>>}` : Name;
type ValueOf<F extends Flag> = {
  switch: boolean;
  text: string;
  list: string[];
  number: number;
  count: number;
}[F['type']];
export type FlagValues<F extends Flags> = { [Name in keyof F as CamelCase<Name>]?: ValueOf<F[Name]> };

export interface Invocation<F extends Flags = Flags> {
  flags: FlagValues<F>;
  /** The arguments before `--`, and those after it. */
  words: string[];
  rest: string[];
  terminal: Terminal;
  interrupts: Interrupts;
  /** For the library's entry points. */
  options: ProjectOptions;
  /** Opens the project, which is closed when the command ends. */
  project(): Promise<Project>;
}

export interface Command<F extends Flags = Flags> {
  /** What follows the command's name. */
  usage: string;
  summary: string;
  flags: F;
  /** The least and the most arguments. */
  words: [number, number];
  /** Whether what follows `--` is kept apart. Otherwise it counts among the words. */
  takesRest?: boolean;
  examples: [command: string, meaning: string][];
  /** Returns the exit status, if that is not 0. */
  run(invocation: Invocation<F>): Promise<unknown>;
}

export const MANY = Number.POSITIVE_INFINITY;

export function defineCommand<const F extends Flags>(command: Command<F>): Command {
  return command as unknown as Command;
}
