import { VioError } from '../base/errors';
import { count } from '../base/text';
import type { History } from '../snapshot/history';
import { briefId } from '../snapshot/id';

/** Splits `best~2^` into the name `best` and the steps `~2` and `^`. */
export function splitSteps(ref: string): { name: string; steps: string[] } {
  const start = /(?:[~^]\d*)*$/.exec(ref)!.index;
  return { name: ref.slice(0, start), steps: ref.slice(start).match(/[~^]\d*/g) ?? [] };
}

/** As in git, `~N` goes back N first parents, `^N` goes to the Nth parent, and N defaults to 1. */
export function followSteps(history: History, ref: string, start: string, steps: string[]): string {
  const parentOf = (id: string, number: number): string => {
    const parents = history.parentsOf(id);
    const parent = parents[number - 1];
    if (parent) return parent;
    const has = parents.length === 0 ? 'no parent' : `only ${count(parents.length, 'parent')}`;
    throw new VioError('missing', `There is no ${ref}: ${briefId(id)} has ${has}.`, {
      hint: '`vio log --graph` draws the history.',
    });
  };
  let id = start;
  for (const step of steps) {
    const number = Number(step.slice(1) || 1);
    if (step.startsWith('~')) {
      for (let taken = 0; taken < number; taken++) id = parentOf(id, 1);
    } else if (number > 0) {
      id = parentOf(id, number);
    }
  }
  return id;
}
