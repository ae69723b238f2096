import { spawn, spawnSync } from 'node:child_process';
import { closeSync, existsSync, readFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { execute } from '../../src/job/execute';
import { openNamedPipe } from '../../src/job/process/pipe';
import { jobProcesses, listFromPs } from '../../src/job/process/processes';
import { BIN, Repo, until } from '../support/repo';
import { scratch } from '../support/scratch';

const RUN = `"${process.execPath}" "${BIN}" run`;
const waitFor = (file) => `until [ -e ${file} ]; do sleep 0.05; done`;

/** Starts a line of bash in a process group of its own. `exec` makes vio the process that gets the test's signals. */
function start(repo, line) {
  const child = spawn('bash', ['-c', line], { cwd: repo.root, env: process.env, detached: true, stdio: 'pipe' });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].on('data', (piece) => (output[name] += piece));
  const ended = new Promise((resolve) => child.on('close', (status, signal) => resolve({ status, signal, ...output })));
  return { pid: child.pid, output, ended, ready: until(() => output.stdout.includes('ready')) };
}

test.each([
  [
    '/dev/stdout and /dev/stderr',
    `$RUN sh -c 'echo a > /dev/stdout; echo b | tee /dev/stderr' 2>&1 | cat`,
    'a\nb\nb\n',
  ],
  ['2>&1', `$RUN sh -c 'for i in 1 2 3; do echo o$i; echo e$i >&2; done' 2>&1 | xargs`, 'o1 e1 o2 e2 o3 e3\n'],
  ['stdin', 'echo in | $RUN cat', 'in\n'],
  ['a closed stdout', '$RUN yes | head -1; echo $PIPESTATUS', 'y\n141\n'],
  ['a closed stderr', `$RUN sh -c 'exec yes >&2' 2>&1 >/dev/null | head -1; echo $PIPESTATUS`, 'y\n141\n'],
  ['a closed /dev/stdout', `$RUN sh -c 'while echo y > /dev/stdout; do sleep 0.01; done' | head -1`, 'y\n'],
  ['a slow reader', '$RUN head -c 3000000 /dev/zero | (sleep 1; wc -c) | xargs', '3000000\n'],
  ['more descriptors', `$RUN sh -c 'echo a >&3; cat $0 >&4' <(echo b) 3>three 4>&1 | cat; cat three`, 'b\na\n'],
  ['an exported function', 'greet() { echo hello; }; export -f greet; $RUN bash -c greet', 'hello\n'],
  ['a death by signal', `$RUN sh -c 'kill -TERM $$'; echo $?`, '143\n'],
])('%s: the same with and without vio', (_name, line, expected) => {
  const options = { cwd: Repo.create().root, env: process.env, encoding: 'utf8', timeout: 100_000 };
  const outputOf = (prefix) => spawnSync('bash', ['-c', line.replace('$RUN', prefix)], options).stdout;
  expect([outputOf(''), outputOf(`${RUN} --quiet --`)]).toEqual([expected, expected]);
});

test('under nohup, a hangup stops neither vio nor the command', async () => {
  const repo = Repo.create();
  const job = start(repo, `exec nohup ${RUN} -- sh -c 'echo ready; ${waitFor('go')}; echo alive'`);
  await job.ready;
  process.kill(-job.pid, 'SIGHUP');
  repo.write({ go: '' });
  expect(await job.ended).toMatchObject({ status: 0, stdout: 'ready\nalive\n' });
});

test.each([
  ['vio,', 1, ''],
  ['the group,', -1, ''],
  ['vio, with the trainer in a group of its own,', 1, 'env -i PATH="$PATH" perl -e "setpgrp; exec @ARGV"'],
])('after SIGTERM to %s a checkpoint that outlasts the script is saved', async (_name, sign, wrapper) => {
  const trainer = `trap 'echo saving; ${waitFor('go')}; echo last > checkpoint; exit' TERM; echo ready; ${waitFor('never')}`;
  const repo = Repo.create({
    tracked: { 'job.sh': `${wrapper} sh trainer.sh; echo not reached`, 'trainer.sh': trainer },
  });
  const job = start(repo, `exec ${RUN} -- bash job.sh`);
  await job.ready;
  process.kill(sign * job.pid, 'SIGTERM');
  await until(() => job.output.stderr.includes('Waiting for '));
  repo.write({ go: '' });
  expect(await job.ended).toMatchObject({ status: 143, stdout: 'ready\nsaving\n' });
  expect(repo.ok('cat', 'latest', 'checkpoint')).toBe('last\n');
});

test('a signal arrives once, whether it is sent to vio, to its group or to every process', async () => {
  const counter = `for (const name of ['SIGTERM', 'SIGUSR2']) process.on(name, () => console.log(name));
    process.on('SIGALRM', () => process.exit()); setInterval(() => {}, 1000); console.log('ready')`;
  const repo = Repo.create({ tracked: { 'counter.js': counter } });
  const receivedAfter = async (signal, targetsOf) => {
    const job = start(repo, `exec ${RUN} -- "${process.execPath}" counter.js`);
    await job.ready;
    for (const pid of targetsOf(job.pid)) process.kill(pid, signal);
    await until(() => job.output.stdout.includes(signal));
    // vio passes signals on in order, so a second copy would arrive before this one.
    process.kill(job.pid, 'SIGALRM');
    return (await job.ended).stdout;
  };
  expect(await receivedAfter('SIGUSR2', (vio) => [vio])).toBe('ready\nSIGUSR2\n');
  expect(await receivedAfter('SIGUSR2', (vio) => [-vio])).toBe('ready\nSIGUSR2\n');
  expect(await receivedAfter('SIGTERM', (vio) => jobProcesses(vio).map(({ pid }) => pid))).toBe('ready\nSIGTERM\n');
});

test.each([
  ['stops a loop', `echo ready $0; [ $0 = 2 ] || ${waitFor('never')}`, 'ready 1\n'],
  [
    'that the command handles does not stop a loop',
    `trap "exit 130" INT; echo ready $0; [ $0 = 2 ] || ${waitFor('never')}`,
    'ready 1\nready 2\n',
  ],
])('Ctrl-C %s, and the run is saved', async (_name, script, stdout) => {
  const repo = Repo.create();
  const job = start(repo, `for s in 1 2; do ${RUN} -- sh -c '${script}' $s; done`);
  await job.ready;
  process.kill(-job.pid, 'SIGINT');
  expect((await job.ended).stdout).toBe(stdout);
  expect((await repo.log()).at(-1).run.exitCode).toBe(130);
});

test.each([
  ['vio', 1],
  ['its group', -1],
])('SIGKILL to %s ends the command', async (_name, sign) => {
  const job = start(Repo.create(), `exec ${RUN} -- sh -c 'sleep 0.2; echo $$ ready; exec sleep 1000'`);
  await job.ready;
  process.kill(sign * job.pid, 'SIGKILL');
  await until(() => !listFromPs().some(({ pid }) => pid === Number.parseInt(job.output.stdout, 10)));
  expect((await job.ended).signal).toBe('SIGKILL');
});

test('what the command leaves in the background lives and can print after vio has ended, and vio says so', async () => {
  const repo = Repo.create();
  const script = `(${waitFor('go')}; echo late; echo done > out) & echo ready`;
  const { status, stdout, stderr } = await start(repo, `${RUN} -- sh -c '${script}' && touch go`).ended;
  expect([status, stdout]).toEqual([0, 'ready\nlate\n']);
  expect(stderr).toMatch(/^warning: The command left .*sh \(\d+\).* running/);
  await until(() => existsSync(join(repo.root, 'out')));
});

test.each([
  ['#!/no/such/python\n', 'there is no /no/such/python'],
  ['#!/bin/sh\r\n', 'Windows line end'],
])('a script that starts with %j is refused, with the cause', async (text, cause) => {
  const repo = Repo.create({ files: { script: text } });
  spawnSync('chmod', ['+x', join(repo.root, 'script')]);
  const settings = { folder: repo.root, env: process.env, log: join(repo.root, 'log') };
  await expect(execute(['./script'], settings, {})).rejects.toThrow(cause);
});

test('the log grows while the command runs, and /proc and ps both find a process that lost its parent', async () => {
  const repo = Repo.create();
  const log = join(repo.root, 'log');
  const started = { pid: 0, mark: '' };
  const ended = execute(
    ['sh', '-c', `(sh -c 'echo $$; ${waitFor('go')}' &); ${waitFor('go')}`],
    { folder: repo.root, env: process.env, log, onStart: (pid, mark) => Object.assign(started, { pid, mark }) },
    { show() {}, started() {}, ended() {} },
  );
  await until(() => started.pid && readFileSync(log, 'utf8').endsWith('\n'));
  const both = [started.pid, Number(readFileSync(log, 'utf8'))].map((pid) => expect.objectContaining({ pid }));
  const found = [jobProcesses(started.pid, started.mark), listFromPs(started.mark).filter((one) => one.isMarked)];
  repo.write({ go: '' });
  expect(found).toEqual([expect.arrayContaining(both), expect.arrayContaining(both)]);
  expect(await ended).toMatchObject({ exitCode: 0 });
});

test('a command does not start once vio has been interrupted', async () => {
  const folder = scratch();
  const settings = { folder, env: process.env, log: join(folder, 'log') };
  const observer = { signal: AbortSignal.abort(new Error('Interrupted.')) };
  await expect(execute(['touch', 'ran'], settings, observer)).rejects.toThrow('Interrupted.');
  expect(existsSync(join(folder, 'ran'))).toBe(false);
});

test('a named pipe, as used without /proc, carries output', async () => {
  const { reader, writeEnd } = openNamedPipe(scratch());
  writeSync(writeEnd, 'text');
  expect(String(await new Promise((resolve) => reader.once('data', resolve)))).toBe('text');
  closeSync(writeEnd);
  reader.destroy();
});
