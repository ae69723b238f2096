/** How many milliseconds a line is held back, in case ssh is about to end and the line says why. */
const HOLD = 300;

/**
 * Passes on what ssh prints while it logs in: a banner, a warning, or a link that the user must open before the login
 * goes on. Each line is shown once, however often vio connects.
 */
export class LoginMessages {
  private readonly shown = new Set<string>();
  private held = '';
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly host: string,
    private readonly show?: (line: string) => void,
  ) {}

  add(text: string): void {
    this.held += text;
    this.timer ??= setTimeout(() => this.showAll(), HOLD).unref();
  }

  showAll(): void {
    this.showLines(this.takeLines());
  }

  /** After a failed login. The last line is the cause, which the error's own message quotes. */
  showAllButLast(): void {
    this.showLines(this.takeLines().slice(0, -1));
  }

  private takeLines(): string[] {
    const lines = this.held.split(/[\r\n]+/).filter((line) => line.trim());
    clearTimeout(this.timer);
    this.timer = undefined;
    this.held = '';
    return lines;
  }

  private showLines(lines: string[]): void {
    for (const line of lines) {
      if (!this.shown.has(line)) this.show?.(`${this.host} says: ${line}`);
      this.shown.add(line);
    }
  }
}
