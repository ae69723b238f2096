import fs from 'node:fs';
import { join } from 'node:path';
import { fromText } from '../../src/base/paths';
import { statNames } from '../../src/threads/stat-task';
import { COLUMNS, statusAt } from '../../src/threads/status-table';
import { scratch } from '../support/scratch';

test('the table has exactly the numbers that lstat gives, and nothing for an absent name', () => {
  const folder = scratch();
  const times = { 'é.txt': 1_700_000_000.123456, early: '-86400.5', late: 2 ** 33 + 0.25 };
  for (const [name, time] of Object.entries(times)) {
    fs.writeFileSync(join(folder, name), name, { mode: 0o640 });
    fs.utimesSync(join(folder, name), 1, time);
  }
  fs.linkSync(join(folder, 'late'), join(folder, 'twin'));
  fs.symlinkSync('nowhere', join(folder, 'link'));
  fs.mkdirSync(join(folder, 'inner'));
  const names = fs.readdirSync(folder);

  const table = statNames([{ source: fromText(folder), names: [...names, 'absent'].map(fromText) }]);
  for (const [row, name] of names.entries()) {
    const { mode, size, mtimeMs, ctimeMs, ino, nlink } = fs.lstatSync(join(folder, name));
    expect(statusAt(table, row * COLUMNS)).toEqual({ mode, size, mtimeMs, ctimeMs, ino, nlink });
  }
  expect(statusAt(table, names.length * COLUMNS)).toBeUndefined();
});
