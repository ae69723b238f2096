import { readFileSync, statSync } from 'node:fs';

/** Empty for a file that is absent or unreadable: what vio cannot learn about a machine must not stop a run. */
export function textOf(path: string): string {
  try {
    return statSync(path).isFile() ? readFileSync(path, 'utf8') : '';
  } catch {
    return '';
  }
}
