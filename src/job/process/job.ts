import { setTimeout as sleep } from 'node:timers/promises';
import { jobProcesses, type LiveProcess, ownProcess } from './processes';
import { STOPPING_SIGNALS } from './signals';
import type { SignalWitness } from './witness';

/** Time for helpers such as `tee` to end after the command. */
const LINGER_MILLISECONDS = 500;
const LONGEST_PAUSE_MILLISECONDS = 250;

/** The processes of a command that has started: passes signals to them, and waits for them. */
export class RunningJob {
  private readonly received: NodeJS.Signals[] = [];
  /** The command, and what was found when it was told to stop: a process may have no mark, and lose its parent. */
  private known: number[];
  private isOver = false;

  constructor(
    private readonly pid: number,
    private readonly mark: string,
    private readonly witness: SignalWitness,
  ) {
    this.known = [pid];
  }

  processes(): LiveProcess[] {
    return jobProcesses(this.known, this.mark);
  }

  /**
   * Passes on a signal that vio got, unless the job has it too. One that stops the job goes to all its processes but
   * daemons. Any other goes to the command alone, since it would kill the processes that do not expect it.
   */
  async pass(signal: NodeJS.Signals): Promise<void> {
    this.received.push(signal);
    const isStopping = STOPPING_SIGNALS.includes(signal);
    if (isStopping) this.known = [...this.known, ...this.processes().map(({ pid }) => pid)];
    const wasSentToGroup = await this.witness.alsoGot(signal);
    if (this.isOver) return;

    const processes = this.processes();
    const own = ownProcess();
    // A command such as `timeout` makes a group of its own, which a signal to vio's group does not reach.
    const group = processes.find(({ pid }) => pid === this.pid)?.group ?? own?.group;
    if (wasSentToGroup && group === own?.group) return;
    if (this.known.includes(this.pid)) send(this.pid, signal);
    if (!isStopping) return;
    for (const member of processes.filter(({ pid }) => pid !== this.pid)) {
      // The leader of another group is trusted to pass it on, as `timeout` does.
      const leadsGroup = member.pid === member.group && member.session === own?.session;
      if (member.group === group || leadsGroup) send(member.pid, signal);
    }
  }

  /** Tells the job that its terminal has another size. */
  announceResize(): void {
    for (const { pid } of this.processes()) send(pid, 'SIGWINCH');
  }

  /**
   * Call it when the command has ended. If the job was told to stop, this waits for its other processes, which may be
   * writing a checkpoint, until they end or Ctrl-C is pressed. Returns those that run on.
   */
  async waitForRest(endedBy: NodeJS.Signals | null, onLongWait: (awaited: LiveProcess[]) => void) {
    this.known = this.known.filter((pid) => pid !== this.pid);
    const began = performance.now();
    let signalsBeforeWait: number | undefined;
    for (let pause = 5; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MILLISECONDS)) {
      const rest = this.processes();
      if (rest.length === 0) return rest;
      if (performance.now() - began >= LINGER_MILLISECONDS) {
        const awaited = this.expectedToEnd(rest, endedBy);
        if (awaited.length === 0) return rest;
        if (signalsBeforeWait === undefined) onLongWait(awaited);
        signalsBeforeWait ??= this.received.length;
        if (this.received.includes('SIGINT', signalsBeforeWait)) return rest;
      }
      await sleep(pause);
    }
  }

  /** From now on no signal is passed. */
  release(): void {
    this.isOver = true;
  }

  /** Leaves out daemons, which have a session of their own, and after Ctrl-C the processes that ignore it. */
  private expectedToEnd(rest: LiveProcess[], endedBy: NodeJS.Signals | null): LiveProcess[] {
    const stops = this.received.filter((signal) => STOPPING_SIGNALS.includes(signal) || signal === endedBy);
    if (stops.length === 0) return [];
    const wasOnlyInterrupted = stops.every((signal) => signal === 'SIGINT' || signal === 'SIGQUIT');
    const session = ownProcess()?.session;
    return rest.filter((member) => member.session === session && !(wasOnlyInterrupted && member.ignoresInterrupt));
  }
}

function send(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
  } catch {
    // It has just ended, or is another user's.
  }
}
