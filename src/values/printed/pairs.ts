import { numberOf } from '../numbers';
import { isCounter, isMeasure, isQuality, wordsOf } from '../vocabulary';

export type Pair = [key: string, value: number];

const NUMBER = String.raw`[-+]?(?:\d{1,3}(?:,\d{3})+(?![\d.]*,\d)|\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|[-+]?inf(?:inity)?`;
const WRAPPER = String.raw`(?:(?:np|tf)\.)?(?:tensor|array|float\d*|int\d*)\(\[*`;
const UNIT = String.raw`%|[nuµm]?s|secs?|seconds|min|[kmgt]i?b(?:\/s)?|db|hz|fps|[a-z]{1,10}\/(?:s|sec|op|it)`;
/** A name, a separator, a number that ends where it seems to, and perhaps a unit. */
const PAIR = new RegExp(
  String.raw`(?<![\w./@\\?&$-])([a-z_][\w./@-]{0,79}(?:\(\w+\))?)(['"]? ?[:=] *['"]?|:? +\[?)(${WRAPPER})?(${NUMBER})` +
    String.raw`(?: ?(${UNIT}))?(?![\w%]|[.:-]\d)`,
  'gi',
);
const SPLIT = /\b(?:(train)(?:ing)?|(val)(?:id|idation|idating)?|(test)(?:ing)?|(eval)(?:uation|uating)?|(dev))\b/gi;
const QUALIFIER = /^(train(ing)?|val(id|idation)?|test|eval|dev|best|avg|average|mean|top-?\d+|macro|micro)$/i;
/** Measures whose name alone does not say what was measured, as in "mean squared error". */
const GENERAL_MEASURE = /^(error|score|reward|return|time)$/i;
const PROSE_WORD =
  /^(the|an?|is|are|was|of|at|to|on|in|for|with|from|by|and|has|(?!squared|weighted|balanced|adjusted)\w{3,}ed|using|found|loading|saving)$/i;
const LOG_LEVEL = /^(debug|info|warn(ing)?|error|critical|fatal|note|hint)$/i;
const NO_METRIC =
  /^(eta|elapsed|took|remaining|pid|port|line|errno|code|status|rank|device|cuda|gpu|host|localhost|python|date|timestamp)$|(^|_)(version|id|port|pid|code)$|\.(py|js|sh|c|cc|cpp|go|rs|r|com|org|net|local)$/i;

/** The numbers that one printed line names, such as those of `epoch 3 loss=0.12 val_acc: 0.95`. Prose gives none. */
export function pairsIn(line: string): Pair[] {
  const pairs: Pair[] = [];
  let split: string | undefined;
  let previousEnd = 0;
  let followsProse = false;
  PAIR.lastIndex = 0;
  for (let match = PAIR.exec(line); match; match = PAIR.exec(line)) {
    const [whole, name, separator, wrapper, digits, unit] = match as unknown as string[];
    const before = line.slice(previousEnd, match.index);
    previousEnd = match.index + whole!.length;
    const after = line.slice(previousEnd, previousEnd + 100);
    if (wrapper) PAIR.lastIndex = previousEnd += /^[^)]*\)?/.exec(after)![0].length;
    split = lastSplit(before) ?? split;

    let value = numberOf(digits!.replaceAll(',', ''));
    const isBarPercentage = unit === '%' && after.startsWith('|');
    if (value === undefined || isBarPercentage) continue;
    if (isCounter(name!)) {
      // "3 epochs" and "steps=100" tell how long a run is, not where it stands.
      if (!unit && (separator!.trim() !== '' || !/s$/i.test(name!))) pairs.push([name!.toLowerCase(), value]);
      continue;
    }
    // In "on the 10000 test images: 54", the sentence goes on past its first number.
    const isInSentence = separator!.includes(':') && /^ [a-z ]*$/i.test(before) && followsProse;
    followsProse = PROSE_WORD.test(name!) && separator!.trim() === '';
    if (isInSentence && !isMeasure(name!)) continue;
    const fraction = /^\/(\d+)(?![\d/.])/.exec(after);
    if (fraction && isQuality(name!)) value /= Number(fraction[1]);
    else if (after.startsWith('/') || !isNamedNumber(name!, separator!, digits!, wrapper ? '' : after)) continue;

    const key = rememberedKeyOf(name!, separator!.includes('='), before.slice(-80), split);
    if (key === undefined || (LOG_LEVEL.test(key) && /^\d+$/.test(digits!))) continue;
    pairs.push([unit && unit !== '%' ? `${key}_${unit}` : key, value]);
  }
  return pairs;
}

/** Tells `loss: 0.3` and `loss 0.3` from `localhost:8080`, `line 12` and `Note: 3 files were skipped`. */
function isNamedNumber(name: string, separator: string, digits: string, after: string): boolean {
  if (separator.includes('=')) return true;
  const isWhole = /^[\d,]+$/.test(digits);
  if (!separator.includes(':')) return !isWhole && /\d/.test(digits) && isMeasure(name) && !goesOnAsProse(after);
  if (separator === ':' && isWhole) return isMeasure(name);
  return !goesOnAsProse(after) || (!isWhole && isMeasure(name));
}

/** Words follow that are not the name of another number. */
function goesOnAsProse(after: string): boolean {
  return /^ [a-z]/i.test(after) && !/^( [a-z][\w./@()-]*){1,3}( ?[:=]| [-+]?\.?\d)/i.test(after);
}

const knownKeys = new Map<string, string | undefined>();

/** A long console repeats a few forms of line, and working out a key is most of the cost of reading one. */
function rememberedKeyOf(...clues: Parameters<typeof keyOf>): string | undefined {
  const form = clues.join('\n');
  if (knownKeys.size > 1000) knownKeys.clear();
  if (!knownKeys.has(form)) knownKeys.set(form, keyOf(...clues));
  return knownKeys.get(form);
}

/** The words in front of a name may belong to it, as in `Test accuracy` and `learning rate`. Undefined for prose. */
function keyOf(name: string, isAssigned: boolean, before: string, split: string | undefined): string | undefined {
  const label = /(?<![^\s[(])(?:[a-z][\w-]* )+$/i.exec(before)?.[0].trim().split(' ') ?? [];
  const words = label.filter((word) => !LOG_LEVEL.test(word) && !/^final$/i.test(word));
  const standsAlone = isAssigned || /[_/]/.test(name) || (isQuality(name) && !GENERAL_MEASURE.test(name));
  const parts = standsAlone ? words.slice(words.findLastIndex((word) => !QUALIFIER.test(word)) + 1) : words;
  if (parts.length > 2 || (!standsAlone && [...parts, name].some((word) => PROSE_WORD.test(word)))) return undefined;

  // In "val loss: 0.4 acc: 0.8" and "[test] loss=0.4", the split holds for the rest of the line.
  const namesSplit = lastSplit(`${[...parts, ...wordsOf(name)].join(' ')} `) !== undefined;
  if (split && isQuality(name) && !namesSplit) parts.unshift(split);
  const key = parts.length > 0 ? [...parts, name].join('_').toLowerCase() : name;
  return NO_METRIC.test(key) ? undefined : key;
}

/** "Training" in front of a progress bar is a title, so `train` counts only right before a name. */
function lastSplit(text: string): string | undefined {
  if (text.length < 4) return undefined;
  const match = [...text.matchAll(SPLIT)].at(-1);
  if (!match || /^[./]\w/.test(text.slice(match.index + match[0].length))) return undefined;
  const split = match.slice(1).find(Boolean)!.toLowerCase();
  return split !== 'train' || /^[\w ]* $/.test(text.slice(match.index)) ? split : undefined;
}
