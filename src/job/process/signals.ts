import { isatty } from 'node:tty';

/** nohup takes these descriptors off the terminal. On macOS it leaves stdin there. */
const REDIRECTED_BY_NOHUP = process.platform === 'linux' ? [0, 1, 2] : [1, 2];

/**
 * Whether vio may have been started by nohup. Node stops ignoring SIGHUP before any of vio's code runs, so vio cannot
 * know. It assumes so wherever that is possible, since the opposite mistake would kill the job.
 */
export const MAY_BE_UNDER_NOHUP = !REDIRECTED_BY_NOHUP.some((descriptor) => isatty(descriptor));

/** The signals that ask a job to end. */
export const STOPPING_SIGNALS: NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGQUIT'];
if (!MAY_BE_UNDER_NOHUP) STOPPING_SIGNALS.push('SIGHUP');

/** The signals that vio passes on to a job. Schedulers send the last five to ask for a checkpoint. */
export const PASSED_SIGNALS: NodeJS.Signals[] = [
  'SIGINT',
  'SIGTERM',
  'SIGQUIT',
  'SIGHUP',
  'SIGUSR1',
  'SIGUSR2',
  'SIGALRM',
  'SIGURG',
  'SIGXCPU',
];
