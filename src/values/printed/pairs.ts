import { numberOf } from '../numbers';
import { isCounter, isMeasure, isQuality } from '../vocabulary';
import { isProseWord, keyOf, splitAfter, splitNamed } from './keys';
import { type Mention, mentionsIn } from './mentions';

export type Pair = [key: string, value: number];

const WHOLE_NUMBER = /^[\d,]+$/;
const LOG_LEVEL = /^(debug|info|warn(ing)?|error|critical|fatal|note|hint)$/i;
const ONLY_WORDS = /^ [a-z ]*$/i;
const STARTS_WITH_WORD = /^ [a-z]/i;
/** Up to three words, and then a separator or a number. */
const STARTS_WITH_NAME = /^( [a-z][\w./@()'^²-]*){1,3}( ?[:=]| [-+]?\.?\d)/i;
const END_OF_CELL = /^ +[|│┃]/;
/** The second half of `9876/10000`. */
const DENOMINATOR = /^\/(\d+)(?![\d/.])/;

/** The numbers that one printed line names, such as those of `epoch 3 loss=0.12 val_acc: 0.95`. Prose gives none. */
export function pairsIn(line: string): Pair[] {
  const pairs: Pair[] = [];
  let split: string | undefined;
  let previous: Mention | undefined;
  for (const mention of mentionsIn(line)) {
    split = splitAfter(mention.before, split);
    let pair: Pair | undefined;
    if (isHeading(mention)) split = splitAfter(mention.name, split);
    else if (isCounter(mention.name)) pair = counterOf(mention);
    else if (!continuesSentence(mention, previous)) pair = metricOf(mention, split);
    if (pair) pairs.push(pair);
    previous = mention;
  }
  return pairs;
}

/** In `Test: [3/196] Loss 5.1`, the first number only counts batches. */
function isHeading({ name, digits, after }: Mention): boolean {
  return splitNamed(name) !== undefined && WHOLE_NUMBER.test(digits) && /^(\/| \[)/.test(after);
}

/** "3 epochs" and "steps 100" tell how long a run is, not where it stands. */
function counterOf({ name, separator, digits, unit }: Mention): Pair | undefined {
  const value = numberIn(digits);
  const isLength = separator === ' ' && /s$/i.test(name);
  return value === undefined || unit || isLength ? undefined : [name.toLowerCase(), value];
}

/** In "on the 10000 test images: 54", the sentence goes on past its first number. */
function continuesSentence({ name, separator, before }: Mention, previous: Mention | undefined): boolean {
  const followsProse = previous?.separator === ' ' && isProseWord(previous.name);
  return followsProse && separator === ':' && ONLY_WORDS.test(before) && !isMeasure(name);
}

function metricOf(mention: Mention, split: string | undefined): Pair | undefined {
  const value = measuredValue(mention);
  const key = value === undefined ? undefined : keyOf(mention, split);
  if (value === undefined || key === undefined) return undefined;
  const { digits, unit } = mention;
  const isErrorCode = LOG_LEVEL.test(key) && WHOLE_NUMBER.test(digits);
  if (isErrorCode) return undefined;
  return [unit && unit !== '%' ? `${key}_${unit}` : key, value];
}

/** Undefined where the number is no measurement. */
function measuredValue(mention: Mention): number | undefined {
  const { name, digits, unit, after, isArgument, isListed } = mention;
  const value = numberIn(digits);
  const isBarPercentage = unit === '%' && after.startsWith('|');
  if (value === undefined || isBarPercentage || isListed || (isArgument && !isMeasure(name))) return undefined;
  if (mention.separator === '|') return isMeasure(name) && END_OF_CELL.test(after) ? value : undefined;
  if (!after.startsWith('/')) return isNamedNumber(mention) ? value : undefined;
  const denominator = DENOMINATOR.exec(after)?.[1];
  return denominator && isQuality(name) ? value / Number(denominator) : undefined;
}

function numberIn(digits: string): number | undefined {
  return numberOf(digits.replaceAll(',', ''));
}

/** Tells `loss: 0.3` and `loss 0.3` from `localhost:8080`, `line 12` and `Note: 3 files were skipped`. */
function isNamedNumber({ name, separator, isTight, digits, after }: Mention): boolean {
  if (separator === '=') return true;
  const isWhole = WHOLE_NUMBER.test(digits);
  const goesOnAsProse = STARTS_WITH_WORD.test(after) && !STARTS_WITH_NAME.test(after);
  if (separator === ' ') return !isWhole && /\d/.test(digits) && isMeasure(name) && !goesOnAsProse;
  if (isTight && isWhole) return isMeasure(name);
  return !goesOnAsProse || (!isWhole && isMeasure(name));
}
