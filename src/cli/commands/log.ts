import { VioError } from '../../base/errors';
import { Refs } from '../../history/refs';
import { unsavedRuns } from '../../job/journal/unsaved';
import { readHistory } from '../../merge/trees';
import { log } from '../../operations/snapshots/log';
import type { Project } from '../../project/project';
import { progressColumns } from '../../query/columns';
import { ownValueKeys } from '../../query/fields';
import { selectSnapshots } from '../../query/query';
import { columnAt, resolveColumn, resolveColumns } from '../../query/resolve';
import { briefId, idShortener } from '../../snapshot/id';
import type { Snapshot } from '../../snapshot/snapshot';
import { defineCommand, type Flags, type FlagValues } from '../command';
import { FILTERS } from '../flags';
import { drawGraph } from '../graph';
import { defaultColumns, logCsv, logTable, titleOf } from '../log-view';
import { storeName, unsavedRunLines } from '../reports';
import type { Terminal } from '../terminal';

const FLAGS = {
  'max-count': { type: 'count', alias: 'n', help: 'Show at most this many' },
  ...FILTERS,
  sort: { type: 'text', help: 'A key; ascending, with missing values last' },
  reverse: { type: 'switch', help: 'Reverse the order' },
  columns: { type: 'list', help: 'Keys, with commas between them' },
  'group-by': { type: 'list', help: 'A row for each combination of these keys, with means and spreads' },
  running: { type: 'switch', help: 'The jobs in progress, with their values so far' },
  oneline: { type: 'switch', help: 'Only the id and the message' },
  graph: { type: 'switch', help: 'Draw the lines of history' },
  csv: { type: 'switch', help: 'Print CSV' },
  all: { type: 'switch', help: 'Also sync, safety and inputs snapshots' },
} as const satisfies Flags;

type LogFlags = FlagValues<typeof FLAGS>;

/** What to print. Typed keys are looked up among `all`, so that a filter does not change what a name means. */
interface Listing {
  snapshots: Snapshot[];
  all: Snapshot[];
  shorten(id: string): string;
}

export default defineCommand({
  usage: '[GIT-REV|REF]',
  summary: 'List, filter and sort snapshots',
  flags: FLAGS,
  words: [0, 1],
  examples: [
    ['vio log --sort metrics.loss -n 5', 'The five best runs'],
    ["vio log --where 'lr>=0.01' --since 2d --columns lr,loss", 'A bare name will do where it is unambiguous'],
    ['vio log --group-by lr,width --sort val_acc --reverse', 'Which setting is best over its seeds'],
    ['vio log --running', 'How the jobs are doing now'],
    ['vio log baseline', 'A tagged snapshot and its ancestors'],
    ['vio log --csv > runs.csv', 'For a spreadsheet'],
  ],
  async run({ flags, words: [revision], terminal, project }) {
    refuseClashes(flags, terminal.json, revision);
    const opened = await project();
    // This comes first, so that it also shows when the store is away.
    const unsaved = unsavedRuns(opened).filter(({ state }) => !(flags.running && state === 'running'));
    for (const line of unsavedRunLines(unsaved)) terminal.say(line);
    if (flags.running) return printRunning(terminal, opened, flags);

    const refs = await Refs.open(opened, { store: await opened.stores.open('list'), scope: flags.scope });
    const { groupBy } = flags;
    // With groups, the order and the limit apply to those, and not to their runs.
    const order = groupBy ? { sort: undefined, reverse: false } : { limit: flags.maxCount };
    const snapshots = await log(opened, { ...flags, ...order, revision }, refs);
    if (snapshots.length === 0 && !terminal.json) {
      terminal.say(
        refs.records.ids.length > 0
          ? 'No snapshot matches. `vio log --all` shows every one.'
          : `No snapshots in ${storeName(refs.store.address)} yet.`,
      );
    }

    const namesKeys = [flags.columns, flags.sort, groupBy].some((flag) => flag !== undefined);
    const all = namesKeys ? await log(opened, { all: flags.all }, refs) : [];
    if (groupBy) {
      const { printGroups } = await import('../group-view');
      return printGroups(terminal, snapshots, all, { ...flags, groupBy, limit: flags.maxCount });
    }
    const shorten = idShortener(refs.records.ids);
    if (!flags.graph) return printSnapshots(terminal, { snapshots, all, shorten }, flags);
    const lines = new Map(snapshots.map((snapshot) => [snapshot.id, oneLine(terminal, snapshot, shorten)]));
    terminal.page();
    await terminal.result(snapshots, async () =>
      drawGraph(await readHistory(refs.records), [...lines.keys()], (id) => lines.get(id)!),
    );
  },
});

function refuseClashes(flags: LogFlags, json: boolean, revision: string | undefined): void {
  const clashes: [string, unknown, string, unknown][] = [
    ['--json', json, '--csv', flags.csv],
    ['--group-by', flags.groupBy, '--running', flags.running],
    ['--group-by', flags.groupBy, '--graph', flags.graph],
    ['--group-by', flags.groupBy, '--oneline', flags.oneline],
    ['--running', flags.running, '--graph', flags.graph],
    ['--running', flags.running, 'a REF', revision],
  ];
  for (const [one, hasOne, other, hasOther] of clashes) {
    if (hasOne && hasOther)
      throw new VioError('usage', `${one} and ${other} exclude each other.`, { hint: 'Give one.' });
  }
}

async function printRunning(terminal: Terminal, project: Project, flags: LogFlags): Promise<void> {
  const { running } = await import('../../operations/runs/running');
  const all = await running(project, flags);
  const snapshots = selectSnapshots(all, { ...flags, limit: flags.maxCount });
  if (snapshots.length === 0 && !terminal.json) {
    terminal.say(all.length > 0 ? 'No running job matches.' : 'No job is running in this worktree.');
  }
  // The store is not listed, so only the whole timestamp is sure to fit no snapshot.
  await printSnapshots(terminal, { snapshots, all, shorten: briefId }, flags);
}

async function printSnapshots(terminal: Terminal, { snapshots, all, shorten }: Listing, flags: LogFlags) {
  const named = resolveColumns(all, flags.columns ?? []);
  terminal.page();
  await terminal.result(snapshots, async () => {
    if (flags.oneline) return snapshots.map((snapshot) => oneLine(terminal, snapshot, shorten));
    const required = named.length > 0 || flags.sort === undefined ? named : [resolveColumn(all, flags.sort)];
    const usualColumns = flags.running ? progressColumns : defaultColumns;
    const optional = named.length > 0 ? [] : usualColumns(snapshots);
    if (!flags.csv) return snapshots.length > 0 ? logTable(terminal, snapshots, shorten, { required, optional }) : [];
    const progress = flags.running ? ['run.seconds', 'host'] : [];
    const leading = named.length > 0 ? ['id'] : ['id', 'time', 'message', 'tags', ...progress];
    const trailing = named.length > 0 ? [] : [...optional, ...ownValueKeys(snapshots)];
    const columns = [...leading.map((key) => columnAt(key)), ...required, ...trailing.map((key) => columnAt(key))];
    return [terminal.asData(await logCsv(snapshots, columns))];
  });
}

function oneLine(terminal: Terminal, snapshot: Snapshot, shorten: Listing['shorten']): string {
  return `${terminal.paint('yellow', shorten(snapshot.id))} ${titleOf(snapshot)}`.trimEnd();
}
