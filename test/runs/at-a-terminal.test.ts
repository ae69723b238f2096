import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { spawn } from '@lydell/node-pty';
import { BIN, Repo, until } from '../support/repo';
import { scratch } from '../support/scratch';

const PROMPT = 'prompt> ';
const opened = [];
afterEach(() => {
  for (const terminal of opened.splice(0)) terminal.kill('SIGHUP');
});

/** An interactive bash on a real terminal. `$RUN` is `vio run --`. */
async function openShell(repo, bin = BIN) {
  const VIO = `${process.execPath} ${bin}`;
  const env = { ...process.env, PS1: PROMPT, TERM: 'xterm', NO_COLOR: '', HISTFILE: '', VIO, RUN: `${VIO} run --` };
  const terminal = spawn('bash', ['--norc', '-i'], { cwd: repo.root, env, cols: 100, rows: 30 });
  opened.push(terminal);
  let unread = '';
  terminal.onData((text) => (unread += text));
  /** Types the keys, and returns what appears up to the end of `awaited`. */
  const type = async (keys, awaited = PROMPT) => {
    terminal.write(keys);
    await until(() => unread.includes(awaited));
    const shown = unread.slice(0, unread.indexOf(awaited) + awaited.length);
    unread = unread.slice(shown.length);
    return shown;
  };
  await type('');
  return { terminal, type };
}

const TERMINALS = 'for n in 0 1 2; do if [ -t $n ]; then found=$found$n; fi; done; echo "terminals: $found."';

test('the command has a terminal exactly where it would without vio, and pipes if node-pty is missing', async () => {
  const repo = Repo.create({ tracked: { terminals: TERMINALS } });
  const { type } = await openShell(repo);
  expect(await type('$RUN sh terminals\r')).toContain('terminals: 012.\r\nSaved');
  expect(repo.ok('show', '--console')).toBe('terminals: 012.\n');
  expect(await type('$RUN sh terminals 2>errors\r')).toContain('terminals: 01.');
  expect(await type('$RUN sh terminals </dev/null | cat\r')).toContain('terminals: 2.');

  const copy = scratch();
  for (const name of ['bin', 'dist', 'package.json', 'node_modules/@toondepauw']) {
    const filter = (path) => !path.includes('.code') && !path.endsWith('/types');
    cpSync(join(BIN, '../..', name), join(copy, name), { recursive: true, dereference: true, filter });
  }
  const bare = await openShell(repo, join(copy, 'bin/vio.js'));
  expect(await bare.type('$RUN sh terminals\r')).toContain('terminals: 0.\r\nSaved');
});

test('the size follows the window, and Ctrl-Z, fg and the keyboard work', async () => {
  const program = `const show = () => console.log('columns', process.stdout.columns);
    process.stdout.on('resize', show); show();
    process.stdin.once('data', (line) => { console.log('got', String(line)); process.exit(7); });`;
  const { terminal, type } = await openShell(Repo.create({ tracked: { 'program.js': program } }));
  await type(`NO_COLOR=1 $RUN ${process.execPath} program.js\r`, 'columns 100');
  terminal.resize(77, 30);
  await type('', 'columns 77');
  expect(await type('\x1a')).toContain('Stopped');
  await type('fg\r', 'program.js');
  expect(await type('hello\r')).toMatch(/got hello.*Saved/s);
  expect(await type('echo status $?\r')).toContain('status 7');
});

test('Ctrl-C saves the run and stops a loop', async () => {
  const repo = Repo.create();
  const { type } = await openShell(repo);
  await type(`for s in 1 2 3; do $RUN sh -c 'echo run$0; exec sleep 100' $s; done\r`, 'run1');
  expect(await type('\x03')).not.toContain('run2');
  expect(await type('echo status $?\r')).toContain('status 130');
  expect((await repo.log()).map(({ run }) => run.signal)).toEqual(['SIGINT']);
});

test('when the window closes, a run is stopped and saved, and one under nohup goes on', async () => {
  const repo = Repo.create({ tracked: { job: 'touch started$1; until [ -e go$1 ]; do sleep 0.05; done' } });
  const { terminal, type } = await openShell(repo);
  await type('nohup $RUN sh job 1 &\r');
  terminal.write(`sh -c 'trap : HUP; $RUN sh job 2; echo $? > status'\r`);
  await until(() => 'started1' in repo.tree() && 'started2' in repo.tree());
  terminal.destroy();
  const exitCodes = async () => (await repo.log()).map(({ run }) => run.exitCode);
  await until(async () => (await exitCodes()).length === 1);
  repo.write({ go1: '' });
  await until(async () => (await exitCodes()).length === 2);
  await until(() => repo.tree().status);
  expect([await exitCodes(), repo.read('status')]).toEqual([[0, 129], '129\n']);
});

test("a full-screen program that sets its output's modes gets single keys, and the modes are restored", async () => {
  const program = String.raw`printf '\033[?1049h'; stty -icanon <&1; echo waiting
    key=$(dd bs=1 count=1 2>/dev/null); stty icanon <&1; printf '\033[?1049l'; echo "key $key"`;
  const { type } = await openShell(Repo.create({ tracked: { program } }));
  await type('before=$(stty -g); $RUN sh program; [ $before = $(stty -g) ]; echo status $?\r', 'waiting');
  expect(await type('k')).toMatch(/key k.*status 0/s);
});

test('a pager that reads keys from its stderr gets them', async () => {
  const { type } = await openShell(Repo.create());
  await type(`$RUN sh -c 'seq 1000 | more'\r`, '20');
  expect(await type(' ', '45')).toContain('43\r\n44');
  expect(await type('q')).toContain('Saved');
});

test('show --console draws a bar as it ended, and gives another program the bytes', async () => {
  const repo = Repo.create();
  const printed = '\x1b]0;title\x07 10%\r\x1b[32m100%\x1b[0m\n';
  repo.ok('run', '--', 'printf', '%s', printed);
  const { type } = await openShell(repo);
  const shown = await type('$VIO show --console\r');
  expect(shown).toContain('\x1b[32m100%\x1b[0m\r\n');
  expect(shown).not.toMatch(/title|10%/);
  expect(repo.ok('show', '--console')).toBe(printed);
});
