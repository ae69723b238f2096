import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { version } from '../../package.json';
import { COMMANDS } from '../../src/cli/commands';
import { ProgressLine } from '../../src/cli/progress';
import { MiB, noise } from '../support/random';
import { BIN, Repo, until } from '../support/repo';
import { scratch } from '../support/scratch';
import { filesIn } from '../support/tree';
import { testIf } from '../support/users';

const shell = (repo, line, env = {}) =>
  spawnSync('bash', ['-o', 'pipefail', '-c', line], {
    cwd: repo.root,
    encoding: 'utf8',
    env: { ...process.env, VIO: BIN, ...env },
  });

test('every command has help with examples, and needs no repository for it', () => {
  const nowhere = new Repo();
  const overview = nowhere.ok('--help');
  for (const name of COMMANDS.keys()) {
    expect(overview).toContain(`\n  ${name} `);
    expect(nowhere.ok(name, '--help')).toMatch(new RegExp(`^vio ${name}[\\s\\S]*Examples:\\n.*\\n.*vio ${name}`));
  }
  expect([nowhere.ok('--version'), nowhere.ok('version')]).toEqual([`${version}\n`, `${version}\n`]);
});

test.each([
  [['comit'], 'Did you mean `vio commit`?'],
  [['commit', '--mesage', 'x'], 'Did you mean --message?'],
  [['commit', '-m'], 'Not enough arguments following: m'],
  [['commit', '--meta', 'lr'], 'Write KEY=VALUE'],
  [['commit', '--meta', '{lr: 1}'], 'not valid JSON'],
  [['commit', '--', '../outside'], 'outside the worktree'],
  [['log', '-n', 'many'], 'whole number'],
  [['log', '--where', 'loss'], 'KEY OP VALUE'],
  [['cat', 'latest'], 'Usage: vio cat REF PATH'],
  [['cat', 'latest', 'a', '--range', '9-1'], 'Write A-B'],
  [['init', '-b', 'ftp'], 'Choices'],
  [['run', 'python', '--lr', '1'], 'Put -- before the command'],
  [['run', 'python', '-m', 'train'], 'Put -- before it'],
  [['rm'], 'either REFs or a rule'],
])('wrong usage exits 2 with one line: vio %j', (args, hint) => {
  const message = Repo.create().fails(2, ...args);
  expect(message).toContain(hint);
  expect(message.trim().split('\n')).toHaveLength(1);
});

test('metadata and messages are kept as typed', () => {
  const repo = Repo.create();
  const pairs = [
    'id=007',
    'lr=1e-3',
    'a=b=c',
    '__proto__=x',
    'empty=',
    'dotted.key="q"',
    '{"n": 1e-3, "big": 12345678901234567890, "list": [1]}',
  ];
  repo.ok('commit', '-m', '007', ...pairs.flatMap((pair) => ['--meta', pair]));
  const { message, meta } = repo.json('show', 'latest');
  expect(message).toBe('007');
  expect(Object.entries(meta).map((pair) => pair.join('='))).toEqual([
    ...pairs.slice(0, -1),
    'n=1e-3',
    'big=12345678901234567890',
    'list=[1]',
  ]);
  for (const typed of ['--not a flag', 'two\nlines', '"quoted"', '', '1e3', 'true']) {
    expect(repo.json('commit', '-m', typed).message).toBe(typed);
  }
  expect(repo.json('commit', '--message="quoted"').message).toBe('"quoted"');
});

test("control characters in users' text are shown escaped", () => {
  const hostile = 'a\x1b[2Jb\x07\u202e';
  const repo = Repo.create({ files: { [hostile]: `${hostile}\n` } });
  const outputs = [repo.ok('status')];
  repo.ok('commit', '-m', hostile, '--meta', `${hostile}=${hostile}`);
  repo.write({ [hostile]: `${hostile}!\n` });
  for (const args of [['log'], ['log', '--oneline'], ['show'], ['ls', 'latest'], ['diff'], ['du']])
    outputs.push(repo.ok(...args));
  outputs.push(repo.fails(1, 'checkout', 'latest'));
  for (const output of outputs) {
    expect(output).toContain('a\\x1b[2Jb\\x07\\u202e');
    expect(output).not.toContain('\x1b');
  }
});

test('--quiet prints nothing, and a closed pipe is silent', () => {
  const repo = Repo.create({ files: { big: noise(8 * MiB), '.env': 'KEY=1' } });
  expect(repo.vio('commit', '--quiet')).toMatchObject({ status: 0, stdout: '', stderr: '' });
  expect(shell(repo, 'node "$VIO" cat latest big | head -c 1 | wc -c')).toMatchObject({ status: 0, stderr: '' });
});

const hasScript = spawnSync('script', ['--version']).status === 0;

testIf(hasScript, "util-linux's script", 'colour and the pager are for terminals', () => {
  const repo = Repo.create({
    files: Object.fromEntries(Array.from({ length: 30 }, (_, number) => [`file${number}`, 'x'])),
  });
  repo.ok('commit');
  const onTerminal = (line, env = {}) =>
    shell(repo, `script -qec 'stty rows 10 cols 80; node "$VIO" ${line}' /dev/null`, { TERM: 'xterm', ...env }).stdout;
  expect(onTerminal('log')).toContain('\x1b[33m');
  expect(onTerminal('log', { NO_COLOR: '1' })).not.toContain('\x1b');
  expect(repo.ok('log')).not.toContain('\x1b');
  expect(onTerminal('ls latest', { PAGER: 'wc -l' }).trim()).toBe('30');
  expect(shell(repo, 'node "$VIO" ls latest', { PAGER: 'wc -l' }).stdout).toContain('file29');
});

test('progress shows bytes, rate and time left', () => {
  const clock = jest.spyOn(performance, 'now').mockReturnValue(1000);
  const write = jest.spyOn(process.stderr, 'write').mockReturnValue(true);
  const line = new ProgressLine();
  line.update({ action: 'Saving', done: 0, total: 400 * MiB });
  clock.mockReturnValue(3000);
  line.update({ action: 'Saving', done: 100 * MiB, total: 400 * MiB });
  const written = write.mock.calls.join('');
  jest.restoreAllMocks();
  expect(written).toBe('\rSaving 100 MiB of 400 MiB (25%), 50 MiB/s, 6.0 s left\x1b[K');
});

test('Ctrl-C leaves no snapshot and no half-written file', async () => {
  const repo = Repo.create({ files: { small: 'x', big: '' } });
  fs.truncateSync(join(repo.root, 'big'), 2048 * MiB);
  const interrupt = async (args, isUnderWay) => {
    const { child, ended } = repo.start(...args);
    await until(isUnderWay);
    child.kill('SIGINT');
    expect(await ended).toMatchObject({ status: 130, stderr: 'Interrupted.\n' });
  };
  const unfinished = join(repo.store, '.tmp');
  await interrupt(
    ['commit'],
    () =>
      fs.existsSync(unfinished) &&
      fs
        .readdirSync(unfinished)
        .some((name) => fs.statSync(join(unfinished, name), { throwIfNoEntry: false })?.size > 100),
  );
  expect(filesIn(repo.store)).toEqual([join(repo.store, 'vio-store.json')]);

  repo
    .write({
      big: null,
      ...Object.fromEntries(Array.from({ length: 8 }, (_, seed) => [`part${seed}`, noise(24 * MiB, seed)])),
    })
    .ok('commit');
  const to = scratch();
  await interrupt(['checkout', 'latest', '--to', to], () => fs.readdirSync(to).length > 0);
  expect(fs.readdirSync(to)).toEqual([]);
});

test('bash completes commands, options and REFs', () => {
  const repo = Repo.create();
  const { id } = repo.json('commit');
  repo.ok('tag', 'best');
  const complete = (line) => {
    const script = `vio() { node "$VIO" "$@"; }; eval "$(vio completion bash)"; COMP_WORDS=(${line}); COMP_CWORD=$((\${#COMP_WORDS[@]} - 1)); _vio; echo "\${COMPREPLY[@]}"`;
    return shell(repo, script).stdout.trim();
  };
  expect(complete('vio che')).toBe('checkout');
  expect(complete('vio checkout --cl')).toBe('--clean');
  expect(complete("vio checkout ''")).toBe(`latest current best main ${id.slice(0, 7)}#${id.slice(-20, -10)}`);
});
