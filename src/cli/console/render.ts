import { StringDecoder } from 'node:string_decoder';
import { Screen } from './screen';

/** An escape sequence, a control character, or a run of text. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: it matches escape sequences
const TOKEN = /\x1b\[([0-?]*)[ -/]*([@-~])|\x1b[\]PX^_][^\x07\x1b\n]*(?:\x07|\x1b\\)|\x1b[ -/]*[0-~]|\p{Cc}|\P{Cc}+/gu;
/** The start of an escape sequence whose end is in the next piece. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: it matches escape sequences
const UNFINISHED = /\x1b(?:\[[0-?]*[ -/]*|[\]PX^_][^\x07\x1b\n]*\x1b?|[ -/]*)$/;
const LONGEST_SEQUENCE = 4096;

/**
 * A run's console as it looked at the end: a progress bar is its last state. No control sequence is passed on but
 * colour, and that only if `hasColour`. Memory does not grow with the console's size.
 */
export async function* renderConsole(pieces: AsyncIterable<Buffer> | Iterable<Buffer>, hasColour: boolean) {
  const screen = new Screen();
  const decoder = new StringDecoder('utf8');
  let unfinished = '';
  for await (const piece of pieces) {
    const text = unfinished + decoder.write(piece);
    unfinished = UNFINISHED.exec(text.slice(-LONGEST_SEQUENCE))?.[0] ?? '';
    for (const [token, parameters, command] of text.slice(0, text.length - unfinished.length).matchAll(TOKEN)) {
      if (command === undefined) type(screen, token);
      else if (command !== 'm' || hasColour) obey(screen, command, parameters!);
      if (screen.hasMuchFinished) yield screen.takeFinished();
    }
  }
  screen.write(decoder.end());
  yield screen.takeAll();
}

function type(screen: Screen, token: string): void {
  if (token === '\n') screen.newLine();
  else if (token === '\r') screen.moveToColumn(0);
  else if (token === '\b') screen.moveToColumn(screen.column - 1);
  else if (token === '\t') screen.tab();
  else if (!/^\p{Cc}/u.test(token)) screen.write(token);
}

/** The control sequences that progress displays use. All others are dropped. */
function obey(screen: Screen, command: string, parameters: string): void {
  if (!/^[\d;:]*$/.test(parameters)) return;
  const number = Number.parseInt(parameters, 10) || 0;
  const distance = Math.max(number, 1);
  if (command === 'm') screen.setStyle(parameters);
  if (command === 'A' || command === 'F') screen.moveRows(-distance);
  if (command === 'B' || command === 'E') screen.moveRows(distance);
  if (command === 'E' || command === 'F') screen.moveToColumn(0);
  if (command === 'C') screen.moveToColumn(screen.column + distance);
  if (command === 'D') screen.moveToColumn(screen.column - distance);
  if (command === 'G') screen.moveToColumn(distance - 1);
  if (command === 'K') screen.eraseInLine(number === 0 ? 'after' : number === 1 ? 'before' : 'all');
  if (command === 'J' && number === 0) screen.eraseBelow();
}
