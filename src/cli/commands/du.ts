import { count, formatBytes } from '../../base/text';
import { measureUsage } from '../../operations/upkeep/du';
import { idShortener } from '../../snapshot/id';
import { defineCommand } from '../command';
import { storeName } from '../reports';
import { escaped } from '../style';
import { layOut } from '../table';

export default defineCommand({
  usage: '',
  summary: 'Show what takes up the space',
  flags: {},
  words: [0, 0],
  examples: [['vio du', '"alone" is about what removing that snapshot would free']],
  async run({ terminal, project }) {
    const usage = await measureUsage(await (await project()).stores.open('read'));
    const { store, storedBytes, bytes, snapshots } = usage;
    terminal.page();
    await terminal.result(usage, async () => {
      const ids = snapshots.map(({ id }) => id);
      const columns = [
        { title: 'id', cells: ids.map(idShortener(ids)) },
        { title: 'files', cells: snapshots.map((snapshot) => formatBytes(snapshot.bytes)), isNumeric: true },
        { title: 'alone', cells: snapshots.map(({ uniqueBytes }) => formatBytes(uniqueBytes)), isNumeric: true },
        {
          title: 'message',
          cells: snapshots.map(({ message, command }) => escaped(message.split('\n')[0] || command?.join(' ') || '')),
        },
      ];
      const total = `${formatBytes(storedBytes)} in ${storeName(store)}, for ${formatBytes(bytes)} of files in ${count(ids.length, 'snapshot')}`;
      return [escaped(total), ...(ids.length > 0 ? (await layOut(columns, terminal.width)).lines : [])];
    });
  },
});
