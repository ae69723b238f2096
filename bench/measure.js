const { spawn } = require('node:child_process');
const { mkdirSync, readFileSync } = require('node:fs');
const { join } = require('node:path');

const VIO = [process.execPath, join(__dirname, '../bin/vio.js')];

/** Runs a program to its end, and returns its stdout. Any failure stops the benchmark. */
function exec([program, ...args], options = {}) {
  return new Promise((resolve, reject) => {
    const child = spawn(program, args, {
      ...options,
      env: { ...process.env, ...options.env },
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    const output = { stdout: [], stderr: [] };
    for (const name of Object.keys(output)) child[name].on('data', (piece) => output[name].push(piece));
    child.on('error', reject).on('close', (status) => {
      if (status === 0) resolve(Buffer.concat(output.stdout).toString());
      else reject(new Error(`${program} ${args.join(' ')} exited ${status}:\n${Buffer.concat(output.stderr)}`));
    });
  });
}

async function seconds(action) {
  const start = performance.now();
  await action();
  return (performance.now() - start) / 1000;
}

/** The whole process and the `sync` after it, with nothing left to write beforehand. Memory is the peak resident MiB. */
async function measure(command, options) {
  const report = join(process.env.BENCH_FOLDER, 'time.txt');
  await exec(['sync']);
  const time = await seconds(async () => {
    await exec(['/usr/bin/time', '-f', '%M', '-o', report, ...command], options);
    await exec(['sync']);
  });
  return { time, memory: Number(readFileSync(report, 'utf8')) / 1024 };
}

/** For commands so short that one run is mostly noise. They take turns, so that all meet the same machine. */
async function medianTimes(commands, runs = 21) {
  const times = commands.map(() => []);
  for (let run = -2; run < runs; run++) {
    for (const [number, { command, cwd, before }] of commands.entries()) {
      await before?.();
      const time = await seconds(() => exec(command, { cwd }));
      if (run >= 0) times[number].push(time);
    }
  }
  return times.map(median);
}

function median(values) {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

async function mebibytesIn(path) {
  const sizes = await exec(['find', path, '-type', 'f', '-printf', '%s\\n']);
  return sizes.split('\n').reduce((sum, size) => sum + Number(size), 0) / 2 ** 20;
}

/** A git repository with one commit. */
async function newProject(name) {
  const folder = join(process.env.BENCH_FOLDER, name);
  await remove(folder);
  mkdirSync(folder, { recursive: true });
  await exec(['git', 'init', '-q'], { cwd: folder });
  await exec(['git', 'commit', '-q', '--allow-empty', '-m', 'Start'], { cwd: folder });
  return folder;
}

function makeWorkload(kind, step, folder, scale = 1) {
  return exec([process.execPath, join(__dirname, 'make-workload.js'), kind, step, folder, String(scale)]);
}

function remove(...paths) {
  return exec(['rm', '-rf', ...paths]);
}

function compareTrees(source, restored) {
  return exec(['diff', '-r', '-q', '--no-dereference', '-x', '.git', '-x', '.vio.ini', source, restored]);
}

module.exports = {
  VIO,
  compareTrees,
  exec,
  makeWorkload,
  measure,
  mebibytesIn,
  median,
  medianTimes,
  newProject,
  remove,
};
