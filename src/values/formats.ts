export type Format = 'json' | 'jsonl' | 'yaml' | 'toml' | 'ini' | 'csv';

/** In the order in which files of one name keep a key that they share. */
export const FORMATS = new Map<string, Format>([
  ['json', 'json'],
  ['json5', 'json'],
  ['yaml', 'yaml'],
  ['yml', 'yaml'],
  ['toml', 'toml'],
  ['ini', 'ini'],
  ['cfg', 'ini'],
  ['conf', 'ini'],
  ['properties', 'ini'],
  ['txt', 'ini'],
  ['jsonl', 'jsonl'],
  ['ndjson', 'jsonl'],
  ['csv', 'csv'],
  ['tsv', 'csv'],
]);

export function baseName(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

/** In lower case, without the dot. */
export function extensionOf(path: string): string {
  const dot = path.lastIndexOf('.');
  return dot > path.lastIndexOf('/') ? path.slice(dot + 1).toLowerCase() : '';
}

export function formatOf(path: string): Format | undefined {
  return FORMATS.get(extensionOf(path));
}

/** A parser's message without the excerpt that follows it, which could show a secret. */
export function causeOf(error: unknown): string {
  if (error instanceof RangeError) return 'it is nested too deeply';
  const [first = ''] = String((error as Error | undefined)?.message ?? error).split('\n');
  return first
    .slice(0, 200)
    .replace(/^JSON5: /, '')
    .replace(/[:.]$/, '');
}
