import fs from 'node:fs';
import { join } from 'node:path';

export const ROOT = join(__dirname, '../..');

export const manual = (page) => fs.readFileSync(join(ROOT, page), 'utf8');

/** The commands in a page's console blocks, each with the output that the page shows for it. */
export function commandsIn(page) {
  const blocks = [...manual(page).matchAll(/```console\n([^`]*)```/g)].map(([, block]) => block);
  return blocks
    .flatMap((block) => block.split(/^\$ /m).slice(1))
    .map((text) => {
      const [, command, output] = /^(.*\n(?:> .*\n)*)([\s\S]*)/.exec(text);
      return { command: command.replaceAll('\n> ', '\n'), output };
    });
}
