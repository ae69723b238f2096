import { chmodSync, mkdtempSync } from 'node:fs';
import { join } from 'node:path';

/** A new empty folder, removed when the test run ends. */
export function scratch() {
  const folder = mkdtempSync(join(process.env.VIO_TEST_SCRATCH, 't-'));
  chmodSync(folder, 0o755);
  return folder;
}
