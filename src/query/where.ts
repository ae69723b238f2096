import { runInNewContext } from 'node:vm';
import { codeOf, isKind, VioError } from '../base/errors';
import type { Snapshot } from '../snapshot/snapshot';
import { printedNumberOf } from '../values/numbers';
import { parsePeriod } from './dates';
import { type Comparison, holds } from './operators';
import { type Column, resolveColumn } from './resolve';

export interface Condition extends Column {
  operator: Comparison | '~';
  wanted: string;
}

/** Also wrong ones such as `=<` and `<>`, so that the error can name them. */
const OPERATOR = /=[<>~]|<>|!~|[!<>=]=|[=<>~]/g;
const WRONG_OPERATOR = /=[<>~]|<>|!~/;
const MOST_SPLITS = 8;
const PATTERN_MILLISECONDS = 2000;
const HINT = "Write KEY OP VALUE with one of = != < <= > >= ~, in quotes: --where 'metrics.loss < 0.1'.";

/** A key may itself hold an operator, as `lr=0.1/loss` does, so the first split that names a known key wins. */
export function parseCondition(snapshots: Snapshot[], expression: string): Condition {
  let failure: VioError | undefined;
  for (const match of [...expression.matchAll(OPERATOR)].slice(0, MOST_SPLITS)) {
    const name = unquote(expression.slice(0, match.index));
    if (name === '') break;
    let column: Column;
    try {
      column = resolveColumn(snapshots, name);
    } catch (error) {
      if (!isKind(error, 'usage')) throw error;
      failure ??= error;
      continue;
    }
    if (WRONG_OPERATOR.test(match[0])) throw new VioError('usage', `${match[0]} is not an operator.`, { hint: HINT });
    const operator = match[0].replace('==', '=') as Condition['operator'];
    const condition = { ...column, operator, wanted: unquote(expression.slice(match.index + match[0].length)) };
    checkBound(snapshots, condition);
    return condition;
  }
  throw failure ?? new VioError('usage', `"${expression}" is not a condition.`, { hint: HINT });
}

function unquote(text: string): string {
  return text.trim().replace(/^(["'])(.*)\1$/s, '$2');
}

/** Refuses to compare numbers with text. `loss < 0,1` and `loss < 1 and lr > 2` would otherwise just match nothing. */
function checkBound(snapshots: Snapshot[], { key, read, operator, wanted }: Condition): void {
  if (!/[<>]/.test(operator) || printedNumberOf(wanted) !== undefined) return;
  const values = snapshots.map((snapshot) => read(snapshot) ?? null).filter((value) => value !== null);
  const areNumbers = values.length > 0 && values.every((value) => printedNumberOf(value) !== undefined);
  if (wanted !== '' && !areNumbers) return;
  throw new VioError('usage', `${key} ${operator} needs a number, not "${wanted}".`, {
    hint: 'Write numbers as 0.5 or 1e-3, and give each condition a --where of its own.',
  });
}

export function applyCondition(snapshots: Snapshot[], { key, read, operator, wanted }: Condition): Snapshot[] {
  if (operator === '~') return matching(snapshots, read, wanted);
  if (key === 'time') {
    const { first, last } = parsePeriod(wanted);
    // A date names a period. A time before it counts as -1, within it as 0 and after it as 1, and is compared with 0.
    const side = (time: number) => (time < first ? -1 : time > last ? 1 : 0);
    return snapshots.filter(({ time }) => holds(side(Date.parse(time)), operator, '0'));
  }
  const has = MEMBERSHIP.get(key);
  if (has && (operator === '=' || operator === '!=')) {
    return snapshots.filter((snapshot) => has(snapshot, wanted) === (operator === '='));
  }
  return snapshots.filter((snapshot) => holds(read(snapshot), operator, wanted));
}

/** Fields for which `=` means "is one of them" or "is a shortening of it". */
const MEMBERSHIP = new Map<string, (snapshot: Snapshot, wanted: string) => boolean>([
  ['tags', ({ tags }, wanted) => (wanted === '' ? tags.length === 0 : tags.includes(wanted))],
  ['parents', ({ parents }, wanted) => parents.some((parent) => shortens(wanted, parent))],
  ['commit', ({ commit }, wanted) => shortens(wanted, commit)],
  ['id', ({ id }, wanted) => shortens(wanted, id)],
]);

/** Whether the commit and the timestamp of `id` each start with that part of `short`. */
function shortens(short: string, id: string): boolean {
  const parts = id.split('#');
  return short.length >= 4 && short.split(/[#@]/).every((part, position) => parts[position]?.startsWith(part));
}

/** The snapshots whose value contains the text, or matches it as a regular expression, in any letter case. */
function matching(snapshots: Snapshot[], read: Column['read'], wanted: string): Snapshot[] {
  const literal = wanted.toLowerCase();
  const texts = snapshots.map((snapshot) => read(snapshot)).map((value) => value?.toString().toLowerCase());
  const filter = () => {
    const pattern = patternOf(wanted);
    return snapshots.filter(
      (_, at) => texts[at] !== undefined && (texts[at].includes(literal) || pattern?.test(texts[at])),
    );
  };
  try {
    // Only a script's timeout can stop a regular expression that backtracks without end.
    return runInNewContext('filter()', { filter }, { timeout: PATTERN_MILLISECONDS });
  } catch (error) {
    if (codeOf(error) !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
    throw new VioError('usage', `The pattern "${wanted}" takes too long to match.`, {
      hint: 'Avoid a repetition inside a repetition, such as (a+)+.',
    });
  }
}

/** Text such as `c++` is no regular expression, and is only searched for as it is. */
function patternOf(text: string): RegExp | undefined {
  try {
    const pattern = new RegExp(text, 'im');
    // A pattern that is too large throws only when it is first used.
    pattern.test('');
    return pattern;
  } catch {
    return undefined;
  }
}
