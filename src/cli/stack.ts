import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';

const PLACE_IN_BUNDLE = /(?<=\(|at |async )(\/.*\.js):(\d+):(\d+)/g;

/** An error's stack, with places in the source instead of the bundle. The source maps are read only now. */
export function mappedStack(error: unknown): string {
  const { SourceMap } = process.getBuiltinModule('node:module');
  const maps = new Map<string, InstanceType<typeof SourceMap>>();
  const stack = String((error as Error | undefined)?.stack ?? error);
  return stack.replace(PLACE_IN_BUNDLE, (place, file: string, line: string, column: string) => {
    try {
      if (!maps.has(file)) maps.set(file, new SourceMap(JSON.parse(readFileSync(`${file}.map`, 'utf8'))));
      const entry = maps.get(file)!.findEntry(Number(line) - 1, Number(column) - 1);
      if (!('originalSource' in entry)) return place;
      return `${resolve(dirname(file), entry.originalSource)}:${entry.originalLine + 1}:${entry.originalColumn + 1}`;
    } catch {
      // That file has no map.
      return place;
    }
  });
}
