import type { Path } from '../../base/paths';
import type { Code } from '../../code/code';
import type { CommitOptions } from '../../save/options';
import type { Coverage } from '../../snapshot/coverage';
import type { Problem } from '../../worktree/problem';
import type { Outcome } from '../execute';

/** All that is settled before a command starts. With this, another process can save the run. */
export interface RunPlan {
  /** Stands for the run while it goes on. Its snapshot gets an id of its own when it is saved. */
  id: string;
  command: string[];
  options: Pick<CommitOptions, 'message' | 'meta' | 'full' | 'branch' | 'follow' | 'exclude' | 'metrics' | 'params'>;
  author: string;
  host: string;
  /** The store's address. */
  store: string;
  /** The top of the worktree, absolute. */
  root: string;
  /** These count from there. */
  folder: Path;
  scope: Path;
  outputs: Path[];
  outputPatterns: string[];
  env: Record<string, string>;
  system: Record<string, string>;
  code: Omit<Code, 'changed' | 'removed'>;
  parent: string | undefined;
  coverage: Coverage;
  rerunOf: string | undefined;
  /** The hidden snapshot that holds the inputs and the uncommitted code, if there are any. */
  inputsId: string | undefined;
  /** The store was away, so the inputs are in the outbox. */
  areInputsInOutbox: boolean;
  /** What could not be saved of the inputs. */
  problems: Problem[];
}

export interface RunProgress {
  /** Of the command. */
  pid?: number;
  outcome?: Outcome;
  /** The run's snapshot, which waits in the outbox. */
  waitingId?: string;
  /** The job fell silent on another machine and was saved as cut off. If it wakes, its own snapshot replaces this one. */
  cutOffId?: string;
}
