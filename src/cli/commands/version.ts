import { version } from '../../../package.json';
import { FORMAT } from '../../store/store';
import { defineCommand } from '../command';

export default defineCommand({
  usage: '',
  summary: 'Show the version',
  flags: {},
  words: [0, 0],
  examples: [['vio version --json', 'With the store format that it writes']],
  run: ({ terminal }) => terminal.result({ version, format: FORMAT }, () => [version]),
});
