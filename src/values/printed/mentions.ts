/** A word with a number after it. Whether that is a metric is for `pairsIn` to decide. */
export interface Mention {
  name: string;
  /** A space stands for none, and `|` for the border between two cells of a table. */
  separator: '=' | ':' | '|' | ' ';
  /** No space lies between the name and the number, as in `localhost:8080`. */
  isTight: boolean;
  digits: string;
  unit: string | undefined;
  /** What the name is said of: `test` in `Accuracy (test): 0.9` and in `Accuracy on the test set: 0.9`. */
  remark: string | undefined;
  /** The text since the previous mention. */
  before: string;
  /** The start of the text that follows. */
  after: string;
  /** It stands in the brackets of a call, as in `Conv2d(3, 64, stride=2)`. */
  isArgument: boolean;
  /** The number is the first of several, as in `[0.3, 0.5]` or `0,1`. */
  isListed: boolean;
}

/** Latin letters with accents, and Greek ones. */
const LETTERS = String.raw`a-z\u00c0-\u024f\u0370-\u03ff`;
const NAME_START = String.raw`(?<![${LETTERS}\w./@\\?&$^-])`;
const NAME = String.raw`[${LETTERS}_][${LETTERS}\w./@^²-]{0,79}(?:\(\w+\))?`;
const REMARK = String.raw` \((\w{1,12})\)(?= ?[:=])| on (?:the )?(\w{1,12})(?: set| data)?(?= ?[:=])`;
/** Names are padded with spaces where the numbers of several lines are lined up. */
const SEPARATOR = String.raw`['"]? {0,60}[:=] *['"]?| {1,60}[|│┃] +|:? +\[?`;
const WRAPPER = String.raw`(?:(?:np|tf)\.)?(?:tensor|array|float\d*|int\d*)\(\[*`;
const WITH_THOUSANDS = String.raw`[1-9]\d{0,2}(?:,\d{3})+(?![\d.]*,\d)`;
const NUMBER = String.raw`[-+]?(?:${WITH_THOUSANDS}|\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|nan|[-+]?inf(?:inity)?`;
const UNIT = String.raw`%|[nuµm]?s|secs?|seconds|min|bytes|[kmgt]i?b(?:\/s)?|db|hz|fps|[a-z]{1,10}\/(?:s|sec|op|it)`;
/** Rules out the start of a word, a version, a time of day or a date. */
const NUMBER_END = String.raw`(?![\w%]|[.:-]\d)`;
const MENTION = new RegExp(
  `${NAME_START}(${NAME})(?:${REMARK})?(${SEPARATOR})(${WRAPPER})?(${NUMBER})(?: ?(${UNIT}))?${NUMBER_END}`,
  'gi',
);

/** Checkpoints are named after their metrics, as in `epoch=3-val_loss=0.12.ckpt`. */
const FILE_WITH_VALUES = /(?<![^\s,;])(?=[^\s,;]*=)[^\s,;]*\d\.(?!e\d)[a-z][a-z\d]{1,10}\b/gi;
const EXTENSION_AFTER_DIGIT = /\d\.[a-z]/i;
const CALL_OR_BRACKET = /\w?\(|\)/g;
const NEXT_IN_LIST = /^,? +[-+]?\.?\d|^,[-+]?\.?\d/;
const AFTER_LENGTH = 100;

export function mentionsIn(printed: string): Mention[] {
  const line = EXTENSION_AFTER_DIGIT.test(printed) ? printed.replace(FILE_WITH_VALUES, '') : printed;
  const mentions: Mention[] = [];
  const openBrackets: string[] = [];
  let end = 0;
  MENTION.lastIndex = 0;
  for (let match = MENTION.exec(line); match; match = MENTION.exec(line)) {
    const [, name = '', inBrackets, afterOn, between = '', wrapper, digits = '', unit] = match;
    const before = line.slice(end, match.index);
    followBrackets(before, openBrackets);
    end = MENTION.lastIndex;
    const after = line.slice(end, end + AFTER_LENGTH);
    // The rest of `tensor(0.3, device='cuda:0')` holds no further values.
    if (wrapper) end += after.indexOf(')') + 1;
    MENTION.lastIndex = end;

    const isInList = (wrapper ?? between).endsWith('[') && NEXT_IN_LIST.test(after);
    mentions.push({
      name,
      separator: separatorOf(between),
      isTight: !between.includes(' '),
      digits,
      unit,
      remark: inBrackets ?? afterOn,
      before,
      after: wrapper ? '' : after,
      isArgument: openBrackets.some((opening) => opening !== '('),
      isListed: isInList || (!unit && !digits.includes('.') && /^,\d/.test(after)),
    });
  }
  return mentions;
}

function separatorOf(between: string): Mention['separator'] {
  if (between.includes('=')) return '=';
  if (between.includes(':')) return ':';
  return /[|│┃]/.test(between) ? '|' : ' ';
}

/** Keeps `open` up to date. Each item is an opening bracket, with the letter in front of it if there is one. */
function followBrackets(text: string, open: string[]): void {
  for (const bracket of text.match(CALL_OR_BRACKET) ?? []) {
    if (bracket === ')') open.pop();
    else open.push(bracket);
  }
}
