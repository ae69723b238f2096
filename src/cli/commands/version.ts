import { version } from '../../../package.json';
import { FORMAT } from '../../store/store';
import { defineCommand } from '../command';

export default defineCommand({
  usage: '',
  summary: 'Show the version',
  flags: {},
  words: [0, 0],
  examples: [['vio version --json', 'With the format of a new store, and the newest that it reads']],
  run: ({ terminal }) => terminal.result({ version, format: 1, readsFormat: FORMAT }, () => [version]),
});
