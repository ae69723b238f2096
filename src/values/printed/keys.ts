import { isQuality, wordsOf } from '../vocabulary';
import type { Mention } from './mentions';

/** Each group catches the short name of a split of the data. */
const SPLIT = /\b(?:(train)(?:ing)?|(val)(?:id|idation|idating)?|(test)(?:ing)?|(eval)(?:uation|uating)?|(dev))\b/gi;
const ONLY_SPLIT = new RegExp(`^${SPLIT.source}$`, 'i');
/** The rest of a path such as `test.py` or `val/images`. */
const REST_OF_PATH = /^[./]\w/;
const WORDS_UP_TO_NAME = /^[\w ]* $/;
/** The words right in front of a name, such as `valid_1's ` or `mean squared `. */
const LABEL = /(?<![^\s[(])(?:[a-z][\w-]*(?:'s)? )+$/i;
const LABEL_LENGTH = 80;
const MOST_LABEL_WORDS = 2;
const LOG_WORD = /^(debug|info|warn(ing)?|error|critical|fatal|note|hint|final)$/i;
/** Words that tell two values of one name apart. */
const QUALIFIER =
  /^((train(ing)?|val(id|idation)?|test|eval|dev)(_\d+)?|best|avg|average|mean|top-?\d+|macro|micro)$|'s$/i;
/** Measures whose name alone does not say what was measured, as in "mean squared error". */
const GENERAL_MEASURE = /^(error|score|reward|return|time)$/i;
const SMALL_WORD = /^(the|an?|is|are|was|of|at|to|on|in|for|with|from|by|and|has)$/i;
const VERB = /^((?!squared|weighted|balanced|adjusted|elapsed)\w{3,}ed|using|found|loading|saving)$/i;
const NO_METRIC = [
  /^(eta|elapsed|took|remaining|date|timestamp)$/i,
  /^(line|errno|status|rank|device|cuda|gpu|host|localhost|python)$/i,
  /(^|_)(version|id|port|pid|code)$/i,
  // A source file with a line number, or a host with a port.
  /\.(py|js|sh|c|cc|cpp|go|rs|r|com|org|net|local)$/i,
];

const MOST_REMEMBERED = 1000;
/** A long console repeats a few forms of line, and working out a key is most of the cost of reading one. */
const remembered = new Map<string, string | undefined>();

/**
 * The key for a printed number, or undefined for prose. The words in front of the name may belong to it, as in
 * `Test accuracy` and `learning rate`. `split` is the split of the data that the line has named so far.
 */
export function keyOf({ name, separator, remark, before }: Mention, split: string | undefined): string | undefined {
  const label = before.slice(-LABEL_LENGTH);
  const form = [name, separator, remark, label, split].join('\n');
  if (remembered.size > MOST_REMEMBERED) remembered.clear();
  if (!remembered.has(form)) {
    const words = labelWords(name, separator === '=', label);
    const isRemarkOfUse = remark === undefined || isQuality(name);
    remembered.set(form, words && isRemarkOfUse ? joined(remark ? [remark, ...words] : words, name, split) : undefined);
  }
  return remembered.get(form);
}

/** The words at the end of `before` that belong to the name. Undefined if they are part of a sentence. */
function labelWords(name: string, isAssigned: boolean, before: string): string[] | undefined {
  const label = LABEL.exec(before)?.[0].trim().split(' ') ?? [];
  const words = label.filter((word) => !LOG_WORD.test(word));
  const standsAlone = isAssigned || /[_/]/.test(name) || (isQuality(name) && !GENERAL_MEASURE.test(name));
  if (!standsAlone && [...words, name].some(isProseWord)) return undefined;
  const own = standsAlone ? words.slice(words.findLastIndex((word) => !QUALIFIER.test(word)) + 1) : words;
  return own.length > MOST_LABEL_WORDS ? undefined : own.map((word) => word.replace(/'s$/, ''));
}

/** In "val loss: 0.4 acc: 0.8" and "[test] loss=0.4", the split holds for the rest of the line. */
function joined(label: string[], name: string, split: string | undefined): string | undefined {
  const namesSplit = [...label, name].flatMap(wordsOf).some(splitNamed);
  const words = split && isQuality(name) && !namesSplit ? [split, ...label] : label;
  const key = words.length > 0 ? [...words, name].join('_').toLowerCase() : name;
  return NO_METRIC.some((pattern) => pattern.test(key)) ? undefined : key;
}

export function isProseWord(word: string): boolean {
  return SMALL_WORD.test(word) || VERB.test(word);
}

/** `val` for `Validation`. Undefined for a word that names no split. */
export function splitNamed(word: string): string | undefined {
  return ONLY_SPLIT.exec(word)?.slice(1).find(Boolean)?.toLowerCase();
}

/**
 * The split that holds after `text`, where `current` held before it. "Training" in front of a progress bar is a title,
 * so `train` gets into keys only right before a name. Elsewhere it just ends the split before it.
 */
export function splitAfter(text: string, current: string | undefined): string | undefined {
  const match = text.length < 3 ? undefined : [...text.matchAll(SPLIT)].at(-1);
  if (!match || REST_OF_PATH.test(text.slice(match.index + match[0].length))) return current;
  const split = splitNamed(match[0]);
  return split !== 'train' || WORDS_UP_TO_NAME.test(text.slice(match.index)) ? split : undefined;
}
