import { closeSync, fstatSync, openSync, writeFileSync } from 'node:fs';
import { isatty } from 'node:tty';
import { KeyboardBridge } from './keyboard';
import { OutputCopier } from './output';
import { openPipe } from './pipe';
import type { LiveProcess } from './processes';
import { openPseudoTerminal, type PseudoTerminal } from './pseudo-terminal';

export type StreamName = 'stdout' | 'stderr';

/** Shows a command's output. */
export interface Display {
  /** Shows output as it comes. The command is held up until the promise, if any, resolves. */
  show(bytes: Buffer, stream: StreamName): Promise<void> | undefined;
  /** The descriptors that `show` writes to. The command gets a terminal where they are one. */
  descriptors?: Record<StreamName, number>;
  /** True once nobody reads the stream, as after `| head`. */
  hasLostReader?(stream: StreamName): boolean;
}

/** A command's stdout and stderr. Everything written to them goes to the log file and to the display. */
export class JobConsole {
  readonly terminals: PseudoTerminal[] = [];
  private readonly copiers: OutputCopier[] = [];
  private readonly keyboards: KeyboardBridge[] = [];
  private readonly logFile: number;

  constructor(
    log: string,
    private readonly display: Display,
    private readonly processes: () => LiveProcess[],
  ) {
    this.logFile = openSync(log, 'w');
  }

  /** Returns the command's descriptors 1 and 2. If both lead to one place they are one, which keeps their order. */
  async open(): Promise<[stdout: number, stderr: number]> {
    const { descriptors } = this.display;
    const stdout = await this.openStream('stdout');
    const isMerged = descriptors && isSameFile(descriptors.stdout, descriptors.stderr);
    return [stdout, isMerged ? stdout : await this.openStream('stderr')];
  }

  async close(): Promise<void> {
    for (const keyboard of this.keyboards) keyboard.close();
    await Promise.all(this.copiers.map((copier) => copier.finish()));
    closeSync(this.logFile);
  }

  private async openStream(stream: StreamName): Promise<number> {
    const descriptor = this.display.descriptors?.[stream];
    const terminal = descriptor !== undefined && isatty(descriptor) ? openPseudoTerminal(descriptor) : undefined;
    const keyboard = terminal && new KeyboardBridge(terminal, this.processes);
    if (terminal) this.terminals.push(terminal);
    if (keyboard) this.keyboards.push(keyboard);

    const channel = terminal ?? (await openPipe());
    const take = (bytes: Buffer) => {
      this.record(bytes);
      keyboard?.notice(bytes);
      return this.display.show(bytes, stream);
    };
    const hasLostReader = () => this.display.hasLostReader?.(stream) ?? false;
    this.copiers.push(new OutputCopier(channel, { take, hasLostReader, descriptor }));
    return channel.writeEnd;
  }

  private record(bytes: Buffer): void {
    try {
      writeFileSync(this.logFile, bytes);
    } catch {
      // A full disk must not end a run of weeks for the sake of its console log.
    }
  }
}

function isSameFile(one: number, other: number): boolean {
  const [a, b] = [fstatSync(one, { bigint: true }), fstatSync(other, { bigint: true })];
  return a.dev === b.dev && a.ino === b.ino;
}
