import { VioError } from '../base/errors';
import type { Flags, FlagValues } from './command';

export const SCOPE = { scope: { type: 'text', help: 'A folder with a history of its own' } } as const satisfies Flags;

export const FOLLOW = { follow: { type: 'list', help: 'Go through this link' } } as const satisfies Flags;

export const DRY_RUN = { 'dry-run': { type: 'switch', help: 'Only show what would be done' } } as const satisfies Flags;

export const LABELS = {
  message: { type: 'list', alias: 'm', help: 'What this is' },
  meta: { type: 'list', help: 'K=V, or a JSON object' },
} as const satisfies Flags;

export const VALUE_FILES = {
  metrics: { type: 'list', help: 'Also read metrics from this file or glob' },
  params: { type: 'list', help: 'Also read parameters from this file or glob' },
} as const satisfies Flags;

export const SAVING = {
  ...LABELS,
  full: { type: 'switch', help: 'Make the tarball self-contained' },
  ...FOLLOW,
  exclude: { type: 'list', help: 'Leave out this path or glob' },
  'require-clean': { type: 'switch', help: 'Refuse uncommitted changes to tracked files' },
  ...VALUE_FILES,
  ...SCOPE,
  branch: { type: 'text', help: "The snapshot's branch, in place of git's" },
} as const satisfies Flags;

export const FILTERS = {
  where: { type: 'list', help: 'KEY OP VALUE, with = != < <= > >= ~' },
  since: { type: 'text', help: 'Only from this date or age on' },
  until: { type: 'text', help: 'Only up to this date or age' },
  ...SCOPE,
  branch: { type: 'text', help: 'Only this branch' },
} as const satisfies Flags;

export const TOLERANCE = {
  rtol: { type: 'number', help: 'Hide changes up to this fraction of a number' },
  atol: { type: 'number', help: 'Hide changes up to this much' },
} as const satisfies Flags;

export const MERGING = {
  ours: { type: 'switch', help: "Settle conflicts with this worktree's version" },
  theirs: { type: 'switch', help: 'Settle conflicts with the other version' },
  resolve: { type: 'list', help: 'PATH=ours or PATH=theirs' },
  helper: { type: 'text', help: 'A command that gets theirs, base and ours, and prints the merged file' },
  ...FOLLOW,
  ...SCOPE,
  ...DRY_RUN,
} as const satisfies Flags;

/** Values stay as typed. As in git, several messages become paragraphs. */
export function labelsOf({ message, meta = [] }: FlagValues<typeof LABELS>) {
  return { message: message?.join('\n\n'), meta: Object.fromEntries(meta.flatMap(parseMeta)) };
}

function parseMeta(text: string): [string, string][] {
  if (text.trimStart().startsWith('{')) return parseJsonMeta(text);
  const equals = text.indexOf('=');
  if (equals > 0) return [[text.slice(0, equals), text.slice(equals + 1)]];
  throw new VioError('usage', `Cannot read --meta ${text}.`, {
    hint: `Write KEY=VALUE, or JSON such as '{"lr": 0.01}'.`,
  });
}

function parseJsonMeta(text: string): [string, string][] {
  try {
    JSON.parse(text);
  } catch (error) {
    throw new VioError('usage', `--meta is not valid JSON: ${(error as Error).message}.`, {
      hint: `Put keys in double quotes and the whole in single ones: '{"lr": 0.01}'.`,
    });
  }
  // Top-level numbers are quoted first, since parsing would turn 1e-3 into 0.001 and round long integers.
  let depth = 0;
  const quoted = text.replace(/"(?:[^"\\]|\\.)*"|[{[\]}]|-?\d[\d.eE+-]*/g, (token) => {
    depth += Number('{['.includes(token)) - Number('}]'.includes(token));
    return depth === 1 && /^[-\d]/.test(token) ? `"${token}"` : token;
  });
  return Object.entries(JSON.parse(quoted)).map(([key, value]) => [
    key,
    typeof value === 'string' ? value : JSON.stringify(value),
  ]);
}
