// Five successive checkpoints of real training, one snapshot each. BENCH_CHECKPOINTS names a folder that keeps them for
// the next run.
const { copyFileSync, cpSync, existsSync, mkdirSync, statSync } = require('node:fs');
const { join } = require('node:path');
const { VIO, compareTrees, exec, measure, mebibytesIn, median, newProject, remove } = require('../measure');
const { UNITS, printTable } = require('../table');
const { TOOLS } = require('../tools');

const VERSIONS = [1, 2, 3, 4, 5];
const PEERS = ['restic', 'borg'];
/** With the share of their size that the five may take up after `gc --compact`. */
const SERIES = [
  ['training', 'bf16.safetensors', 0.55],
  ['training', 'fp32.safetensors', 0.79],
  ['training', 'model.pt', 0.82],
  ['fine-tuning', 'bf16.safetensors', 0.33],
  ['fine-tuning', 'fp32.safetensors', 0.66],
  ['fine-tuning', 'model.pt', 0.76],
];

module.exports = async ({ rounds }) => {
  const source = await trainOnce();
  const sizes = [];
  for (const [phase, file, target] of SERIES) {
    const { stores, size } = await saveAll(source, [[phase, file]], [...PEERS, 'vio']);
    const shareOf = async (tool) => (await mebibytesIn(join(stores, tool))) / size;
    const shares = [];
    for (const tool of [...PEERS, 'vio']) shares.push(await shareOf(tool));
    await exec([...VIO, 'gc', '--compact', '--store', join(stores, 'vio')], { cwd: stores });
    shares.push(await shareOf('vio'));
    const verdict = `${target}${shares.at(-1) > target ? ' (missed)' : ''}`;
    sizes.push([`${phase}, ${file}`, ...shares.map((share) => share.toFixed(3)), verdict]);
  }
  printTable(
    'Real checkpoints, as a share of their size',
    ['five of', ...PEERS, 'vio', 'after --compact', 'target'],
    sizes,
  );
  printTable(
    'Compacting all of them in one store',
    ['work', 'measured', 'target'],
    await timeCompacting(source, rounds),
  );
};

async function trainOnce() {
  const folder = process.env.BENCH_CHECKPOINTS ?? join(process.env.BENCH_FOLDER, 'checkpoints');
  const lastWritten = join(folder, 'fine-tuning/5/bf16.safetensors');
  if (!existsSync(lastWritten)) await exec(['/usr/bin/python3', join(__dirname, '../train-checkpoints.py'), folder]);
  return folder;
}

/** Saves each version of the series with each tool. The size is that of all versions, in MiB. */
async function saveAll(source, series, tools) {
  const project = await newProject('project');
  const stores = join(process.env.BENCH_FOLDER, 'stores');
  await remove(stores, process.env.XDG_CACHE_HOME, process.env.BORG_BASE_DIR);
  mkdirSync(stores);
  for (const tool of tools) await exec(TOOLS[tool].init(join(stores, tool)), { cwd: project });
  let size = 0;
  for (const version of VERSIONS) {
    for (const [phase, file] of series) {
      const path = join(project, `${phase}-${file}`);
      copyFileSync(join(source, phase, String(version), file), path);
      size += statSync(path).size / 2 ** 20;
    }
    for (const tool of tools) await exec(TOOLS[tool].save(join(stores, tool), String(version)), { cwd: project });
  }
  return { project, stores, size };
}

/** The restore is of the newest snapshot, whose files are differences and so the slowest to read. */
async function timeCompacting(source, rounds) {
  const { project, stores, size } = await saveAll(source, SERIES, ['vio']);
  const [store, restored] = [join(stores, 'copy'), join(process.env.BENCH_FOLDER, 'restored')];
  const restore = async () => {
    await remove(restored);
    mkdirSync(restored);
    const { time } = await measure(TOOLS.vio.restore(store), { cwd: restored });
    await compareTrees(project, restored);
    return time;
  };
  const samples = [];
  for (let round = 0; round < rounds; round++) {
    await remove(store);
    cpSync(join(stores, 'vio'), store, { recursive: true });
    const before = await restore();
    const compacting = await measure([...VIO, 'gc', '--compact', '--store', store], { cwd: stores });
    samples.push({ ...compacting, before, after: await restore() });
  }
  const [time, memory, before, after] = ['time', 'memory', 'before', 'after'].map((figure) =>
    median(samples.map((sample) => sample[figure])),
  );
  const missed = (isMissed) => (isMissed ? ' (missed)' : '');
  return [
    [
      `gc --compact of ${UNITS.MiB(size)}`,
      `${UNITS.s(time)}, ${UNITS.MiB(size / time)}/s`,
      `100 MiB/s${missed(size / time < 100)}`,
    ],
    ['its peak memory', UNITS.MiB(memory), `300 MiB${missed(memory > 300)}`],
    ['restore, before and after', `${UNITS.s(before)}, ${UNITS.s(after)}`, `2 x before${missed(after > 2 * before)}`],
  ];
}
