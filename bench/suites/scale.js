const { createCipheriv } = require('node:crypto');
const { closeSync, openSync, writeFileSync, writeSync } = require('node:fs');
const { join } = require('node:path');
const { VIO, exec, measure, newProject, remove } = require('../measure');
const { tellStory } = require('../story');
const { UNITS, against, printTable } = require('../table');

const STEPS = ['first', 'unchanged', 'restore'];
const MiB = 1 << 20;

/** Random bytes, with the top bits of every fourth cleared so that zstd has work to do. */
function writeNumbers(path, mebibytes, seed, head = '') {
  const cipher = createCipheriv('aes-128-ctr', Buffer.alloc(16, seed), Buffer.alloc(16));
  const file = openSync(path, 'w');
  writeFileSync(file, head);
  for (let written = 0; written < mebibytes; written++) {
    const bytes = cipher.update(Buffer.alloc(MiB));
    for (let at = 3; at < MiB; at += 4) bytes[at] = 0x3c | (bytes[at] & 1);
    writeSync(file, bytes);
  }
  closeSync(file);
}

async function tensorDiffMemory() {
  const cwd = await newProject('tensors');
  const json = JSON.stringify({ weight: { dtype: 'F32', shape: [128 * MiB], data_offsets: [0, 512 * MiB] } });
  const head = Buffer.concat([Buffer.from(BigUint64Array.of(BigInt(json.length)).buffer), Buffer.from(json)]);
  for (const seed of [1, 2]) {
    writeNumbers(join(cwd, 'model.safetensors'), 512, seed, head);
    await exec([...VIO, 'commit'], { cwd });
  }
  const { memory } = await measure([...VIO, 'diff', 'latest~1', 'latest'], { cwd });
  await remove(cwd);
  return memory;
}

module.exports = async () => {
  const story = (options) => tellStory({ tools: ['vio'], rounds: 1, steps: STEPS, ...options });
  const oneFile = (mebibytes) => story({ fill: (folder) => writeNumbers(join(folder, 'model.bin'), mebibytes, 1) });
  const series = [
    [
      '100,000 files',
      await story({ kind: 'small', scale: 2, rounds: 3 }),
      'a million files',
      await story({ kind: 'small', scale: 20 }),
      512,
    ],
    ['a 1 GiB file', await oneFile(1024), 'a 10 GiB file', await oneFile(10 * 1024), 300],
  ];
  const growth = series.flatMap(([less, a, more, b]) =>
    STEPS.map((step) => [
      `${less}, then ${more}: ${step}`,
      UNITS.s(a('vio', step)),
      UNITS.s(b('vio', step)),
      ...against(b('vio', step) / a('vio', step), 12),
    ]),
  );
  printTable('Growth', ['work', 'time', 'at ten times the size', 'ratio', 'target'], growth);

  const peaks = series.flatMap(([, , more, b, most]) =>
    STEPS.map((step) => [`${more}: ${step}`, b('vio', step, 'memory'), most]),
  );
  peaks.push(['diff of two 512 MiB safetensors files', await tensorDiffMemory(), 300]);
  const rows = peaks.map(([work, peak, most]) => [
    work,
    UNITS.MiB(peak),
    `${most} MiB${peak > most ? ' (missed)' : ''}`,
  ]);
  printTable('Memory', ['work', 'peak', 'target'], rows);
};
