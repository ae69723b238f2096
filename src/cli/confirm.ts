import { createInterface } from 'node:readline/promises';
import { isatty } from 'node:tty';
import { VioError } from '../base/errors';
import type { Interrupts } from './interrupts';

/** Asks before something is removed, and throws unless the answer is yes. */
export async function confirm(question: string, interrupts: Interrupts): Promise<void> {
  const refusal = new VioError('failed', 'Nothing was removed.', {
    hint: 'To remove them without being asked, add --yes.',
  });
  if (!isatty(0)) throw refusal;
  const reader = createInterface({ input: process.stdin, output: process.stderr });
  reader.on('SIGINT', () => {
    interrupts.stop();
    reader.close();
    process.stderr.write('\n');
  });
  const closed = new Promise<string>((resolve) => reader.on('close', () => resolve('')));
  const answer = await Promise.race([reader.question(`${question} [y/N] `).catch(() => ''), closed]);
  reader.close();
  if (!/^y(es)?$/i.test(answer.trim())) throw refusal;
}
