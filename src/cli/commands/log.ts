import { VioError } from '../../base/errors';
import { Refs } from '../../history/refs';
import { readHistory } from '../../merge/trees';
import { log } from '../../operations/snapshots/log';
import { ownValueKeys } from '../../query/fields';
import { columnAt, resolveColumn, resolveColumns } from '../../query/resolve';
import { idShortener } from '../../snapshot/id';
import { defineCommand } from '../command';
import { FILTERS } from '../flags';
import { drawGraph } from '../graph';
import { defaultColumns, logCsv, logTable, titleOf } from '../log-view';
import { storeName } from '../reports';

export default defineCommand({
  usage: '[GIT-REV]',
  summary: 'List, filter and sort snapshots',
  flags: {
    'max-count': { type: 'count', alias: 'n', help: 'Show at most this many' },
    ...FILTERS,
    sort: { type: 'text', help: 'A key; ascending, with missing values last' },
    reverse: { type: 'switch', help: 'Reverse the order' },
    columns: { type: 'list', help: 'Keys, with commas between them' },
    oneline: { type: 'switch', help: 'Only the id and the message' },
    graph: { type: 'switch', help: 'Draw the lines of history' },
    csv: { type: 'switch', help: 'Print CSV' },
    all: { type: 'switch', help: 'Also sync, safety and inputs snapshots' },
  },
  words: [0, 1],
  examples: [
    ['vio log --sort metrics.loss -n 5', 'The five best runs'],
    ["vio log --where 'lr>=0.01' --since 2d --columns lr,loss", 'A bare name will do where it is unambiguous'],
    ['vio log --csv > runs.csv', 'For a spreadsheet'],
  ],
  async run({ flags, words: [revision], terminal, project }) {
    if (terminal.json && flags.csv)
      throw new VioError('usage', '--json and --csv exclude each other.', { hint: 'Give one.' });
    const opened = await project();
    const refs = await Refs.open(opened, { store: await opened.stores.open('list') });
    const snapshots = await log(opened, { ...flags, revision, limit: flags.maxCount }, refs);
    if (snapshots.length === 0 && !terminal.json) {
      terminal.say(
        refs.records.ids.length > 0
          ? 'No snapshot matches. `vio log --all` shows every one.'
          : `No snapshots in ${storeName(refs.store.address)} yet.`,
      );
    }

    // Keys are resolved among all snapshots, so that a filter does not change what a name means.
    const needsKeys = flags.columns !== undefined || flags.sort !== undefined;
    const all = needsKeys ? await log(opened, { all: flags.all }, refs) : [];
    const named = resolveColumns(all, flags.columns ?? []);
    terminal.page();
    await terminal.result(snapshots, async () => {
      const shorten = idShortener(refs.records.ids);
      const byId = new Map(snapshots.map((snapshot) => [snapshot.id, snapshot]));
      const line = (id: string) => `${terminal.paint('yellow', shorten(id))} ${titleOf(byId.get(id)!)}`.trimEnd();
      if (flags.graph) return drawGraph(await readHistory(refs.records), [...byId.keys()], line);
      if (flags.oneline) return [...byId.keys()].map(line);
      const required = named.length > 0 || flags.sort === undefined ? named : [resolveColumn(all, flags.sort)];
      const optional = named.length > 0 ? [] : defaultColumns(snapshots);
      if (!flags.csv) return snapshots.length > 0 ? logTable(terminal, snapshots, shorten, { required, optional }) : [];
      const leading = named.length > 0 ? ['id'] : ['id', 'time', 'message', 'tags'];
      const trailing = named.length > 0 ? [] : [...optional, ...ownValueKeys(snapshots)];
      const columns = [...leading.map((key) => columnAt(key)), ...required, ...trailing.map((key) => columnAt(key))];
      return [terminal.asData(await logCsv(snapshots, columns))];
    });
  },
});
