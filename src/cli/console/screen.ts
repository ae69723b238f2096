import { escaped } from '../style';
import { PLAIN, styleAfter, styleSequence, type TextStyle } from './text-style';

/** How far up the cursor can go. Lines above that are final. */
const ROWS = 200;
/** A longer line is final in parts of this length. */
const COLUMNS = 4096;
/** How far the cursor can move past the end of a line. */
const LONGEST_GAP = 500;
const TAB_STOP = 8;
const MUCH_TEXT = 65_536;

interface Line {
  characters: string[];
  /** For each character, the sequence that gives its colour. */
  styles: string[];
}

/** The last lines of a terminal, in which text can still be overwritten. Each character takes one column. */
export class Screen {
  column = 0;
  private row = 0;
  private readonly lines: Line[] = [emptyLine()];
  private style: TextStyle = PLAIN;
  private sequence = '';
  private finished = '';

  get hasMuchFinished(): boolean {
    return this.finished.length >= MUCH_TEXT;
  }

  write(text: string): void {
    for (const character of text) {
      if (this.column >= COLUMNS) this.finishLongLine();
      const { characters, styles } = this.line;
      while (characters.length < this.column) {
        characters.push(' ');
        styles.push('');
      }
      characters[this.column] = character;
      styles[this.column++] = this.sequence;
    }
  }

  setStyle(parameters: string): void {
    this.style = styleAfter(this.style, parameters);
    this.sequence = styleSequence(this.style);
  }

  newLine(): void {
    this.column = 0;
    if (++this.row === this.lines.length) this.lines.push(emptyLine());
    if (this.lines.length <= ROWS) return;
    this.finished += `${textOf(this.lines.shift()!)}\n`;
    this.row--;
  }

  tab(): void {
    this.moveToColumn(this.column + TAB_STOP - (this.column % TAB_STOP));
  }

  moveToColumn(column: number): void {
    this.column = Math.max(0, Math.min(column, this.line.characters.length + LONGEST_GAP));
  }

  moveRows(distance: number): void {
    this.row = Math.max(0, Math.min(this.row + distance, this.lines.length - 1));
  }

  eraseInLine(part: 'after' | 'before' | 'all'): void {
    const { characters, styles } = this.line;
    if (part === 'before') {
      characters.fill(' ', 0, this.column + 1);
      styles.fill('', 0, this.column + 1);
    } else {
      for (const list of [characters, styles]) list.splice(part === 'all' ? 0 : this.column);
    }
  }

  eraseBelow(): void {
    this.eraseInLine('after');
    this.lines.splice(this.row + 1);
  }

  /** Returns the text that can no longer change, and forgets it. */
  takeFinished(): string {
    const { finished } = this;
    this.finished = '';
    return finished;
  }

  /** Returns all the remaining text, with its last line ended. */
  takeAll(): string {
    const texts = this.lines.map(textOf);
    while (texts.at(-1) === '' && texts.length > this.row) texts.pop();
    return this.takeFinished() + texts.map((text) => `${text}\n`).join('');
  }

  private get line(): Line {
    return this.lines[this.row]!;
  }

  private finishLongLine(): void {
    const done = this.lines.splice(0, this.row + 1, emptyLine());
    this.finished += done.map(textOf).join('\n');
    this.row = 0;
    this.column = 0;
  }
}

function emptyLine(): Line {
  return { characters: [], styles: [] };
}

/** Each stretch of colour ends with a reset, so none carries over to the next line or the prompt. */
function textOf({ characters, styles }: Line): string {
  let text = '';
  for (let start = 0, end = 0; start < characters.length; start = end) {
    while (end < characters.length && styles[end] === styles[start]) end++;
    const stretch = escaped(characters.slice(start, end).join(''));
    text += styles[start] ? `${styles[start]}${stretch}\x1b[0m` : stretch;
  }
  return text;
}
