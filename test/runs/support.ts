import fs from 'node:fs';
import { join } from 'node:path';
import { Repo, until } from '../support/repo';
import { scratch } from '../support/scratch';

export const sh = (script) => ['--', 'sh', '-c', script];

/**
 * A script as people write them: flags, printed lines, and a new folder for each run. With GATE set, it makes the file
 * GATE.SEED after its first epoch, and goes on once GATE exists.
 */
const TRAIN = `
const fs = require('node:fs');
const flag = (name, fallback) => (process.argv.includes(name) ? Number(process.argv[process.argv.indexOf(name) + 1]) : fallback);
const [lr, seed, { GATE, HABIT }] = [flag('--lr', 0.1), flag('--seed', 0), process.env];
const folder = 'runs/' + Date.now() + '-' + process.pid;
const pause = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
fs.mkdirSync(folder, { recursive: true });
if (HABIT === 'prints its folder') console.log('Saving to ' + folder + '/');
const history = HABIT === 'keeps its file open' ? fs.openSync(folder + '/history.csv', 'w') : folder + '/history.csv';
fs.appendFileSync(history, 'epoch,val_acc\\n');
for (const epoch of [1, 2]) {
  fs.appendFileSync(history, epoch + ',' + (seed + lr * epoch) + '\\n');
  console.log('epoch ' + epoch + ' loss=' + lr / epoch);
  if (GATE && epoch === 1) {
    fs.writeFileSync(GATE + '.' + seed, '');
    while (!fs.existsSync(GATE)) pause();
  }
}
fs.writeFileSync(folder + '/figure.svg', '<svg>' + seed + '</svg>');
fs.writeFileSync(folder + '/args.json', JSON.stringify({ width: 8, out: folder }));
if (GATE) fs.writeFileSync(GATE + '.done.' + seed, '');
while (GATE && !fs.existsSync(GATE + '.end')) pause();
`;

export const study = (options = {}) => Repo.create({ ...options, tracked: { 'train.js': TRAIN, ...options.tracked } });

export const train = (...flags) => ['--', process.execPath, 'train.js', ...flags.map(String)];

/** Holds the scripts of a repository at a known point, so that no test depends on timing. */
export class Gate {
  path = join(scratch(), 'gate');

  constructor(repo) {
    repo.env.GATE = this.path;
  }

  reached(...seeds) {
    return until(() => seeds.every((seed) => fs.existsSync(`${this.path}.${seed}`)));
  }

  /** Lets the scripts write the rest of their files, and ends them once all have. */
  async open(...seeds) {
    fs.writeFileSync(this.path, '');
    await this.reached(...seeds.map((seed) => `done.${seed}`));
    fs.writeFileSync(`${this.path}.end`, '');
  }
}
