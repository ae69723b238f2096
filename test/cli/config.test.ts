import fs from 'node:fs';
import { join } from 'node:path';
import { Config } from '../../src/project/config';
import { Repo } from '../support/repo';
import { scratch } from '../support/scratch';
import { filesIn, fingerprint } from '../support/tree';

function load(content) {
  const folder = scratch();
  fs.writeFileSync(join(folder, '.vio.ini'), content);
  const warnings = [];
  return { config: Config.read(folder, (message) => warnings.push(message)), warnings };
}

const ENCODINGS = {
  plain: (text) => text,
  'a byte-order mark': (text) => `\uFEFF${text}`,
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  'UTF-16': (text) => Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
  'big-endian UTF-16': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le').swap16(),
  'Latin-1': (text) => Buffer.from(text, 'latin1'),
};

test('the example file loads, also with every setting switched on', () => {
  const example = fs.readFileSync(join(__dirname, '../../.vio.example.ini'), 'utf8');
  expect(load(example).warnings).toEqual([]);
  const { config, warnings } = load(example.replace(/^; (?=\w+ = )/gm, ''));
  expect(warnings).toEqual([]);
  expect([config.get('store'), config.get('s3.storage_class'), config.list('commit.follow')]).toEqual([
    '/shared/vio/my-project',
    'STANDARD_IA',
    ['outputs'],
  ]);
});

test.each(Object.entries(ENCODINGS))('.vio.ini and .vioignore with %s', async (_, encode) => {
  const { config, warnings } = load(encode('[Commit]\nFOLLOW = données#3;x, true\nfollow = "c"\n[s3]\n region=null\n'));
  expect([config.list('commit.follow'), config.get('s3.region'), warnings]).toEqual([
    ['données#3;x', 'true', 'c'],
    'null',
    [],
  ]);
  const repo = Repo.create({
    files: { '.vioignore': encode('*.tmp\ndonnées\n'), 'a.tmp': '1', 'a.TMP': '2', données: '3' },
  });
  await repo.commit();
  expect(repo.paths('latest')).toEqual(['.vioignore', 'a.TMP']);
});

test('an unknown key gets the nearest known one, and a line that is no setting is an error', () => {
  expect(load('stor = x').warnings).toEqual([
    '.vio.ini: unknown key "stor" at the top. Did you mean "store" at the top?',
  ]);
  expect(load('[s3]\nstore = x').warnings[0]).toContain('Did you mean "store" at the top?');
  expect(() => load('\n/data/store\n')).toThrow('line 2');
});

test('--store beats VIO_STORE beats .vio.ini beats git config, and init is safe to repeat', () => {
  const repo = Repo.create({ files: { '.vio.ini': '# mine\n[commit]\nparams = a.cfg\n' } });
  const [configured, variable, flag] = ['run#3', 'variable', 'flag'].map((name) => join(scratch(), name));
  for (const store of [flag, variable, configured, configured]) repo.ok('init', '-b', 'posix', '-s', store);
  expect(repo.read('.vio.ini')).toBe(`# mine\nstore = ${configured}\n\n[commit]\nparams = a.cfg\n`);
  expect(repo.json('status').store).toBe(configured);
  repo.write({ '.vio.ini': null });
  expect(repo.json('status').store).toBe(configured);
  repo.write({ '.vio.ini': 'STORE = ~/in-home' }).env.HOME = scratch();
  expect(repo.json('init').store).toBe(join(repo.env.HOME, 'in-home'));
  repo.env.VIO_STORE = variable;
  expect([repo.json('status').store, repo.json('status', '--store', flag).store]).toEqual([variable, flag]);
});

test('worktrees share the default store, and git clean cannot remove it', () => {
  const repo = Repo.create({ files: { a: '1' } });
  repo.ok('commit');
  repo.git('clean', '-fdx');
  const linked = new Repo(join(scratch(), 'linked'));
  repo.git('worktree', 'add', '--detach', linked.root);
  expect(linked.json('commit')).toMatchObject({ parents: [], branch: '' });
  linked.ok('checkout', 'latest~1');
  expect(linked.tree()).toEqual({ a: '1' });
});

test('a store that is unmounted or mistyped is an error, and none appears', () => {
  const repo = Repo.create();
  const mount = scratch();
  repo.ok('init', '-s', join(mount, 'disk/store'));
  fs.rmSync(join(mount, 'disk'), { recursive: true });
  for (const command of ['commit', 'log', 'gc']) expect(repo.fails(1, command)).toContain('that its disk is mounted');
  expect(repo.fails(1, 'commit', '--store', mount)).toContain(`vio init -s ${mount}`);
  expect(Repo.create().fails(1, 'push', join(mount, 'disk/store'))).toContain(`mkdir -p ${mount}/disk`);
  expect(fs.readdirSync(mount)).toEqual([]);
});

test('a store inside the worktree is never saved into itself, even by a ! rule', () => {
  const repo = Repo.create({ files: { a: '1', '.vioignore': '!snaps' } });
  repo.ok('init', '-s', 'snaps');
  repo.ok('commit');
  repo.ok('commit');
  expect(repo.paths('latest')).toEqual(['.vioignore', 'a']);
  repo.ok('checkout', 'latest~1', '--clean');
  expect(repo.json('verify')).toMatchObject({ ok: true, snapshots: 2 });
});

test('a store of a newer format is refused, with the version needed', () => {
  const repo = Repo.create();
  repo.ok('commit');
  fs.writeFileSync(join(repo.store, 'vio-store.json'), '{"vio":"store","format":99,"needs":"3.1.0"}');
  const files = filesIn(repo.store);
  for (const command of ['log', 'commit', 'gc', 'init'])
    expect(repo.fails(1, command)).toMatch(/format 99.*vio 3\.1\.0 or later/);
  expect(filesIn(repo.store)).toEqual(files);
});

test("the original vio's store is neither saved nor written into", () => {
  const files = {
    '.vioconfig': 'snapshots_path = .snapshots\nbackend_type   = posix\n',
    '.snapshots/index': '',
    a: '1',
  };
  const repo = Repo.create({ files });
  const before = fingerprint(join(repo.root, '.snapshots'));
  expect(repo.vio('commit').stderr).toContain('vio import .snapshots');
  expect(repo.paths('latest')).toEqual(['a']);
  for (const args of [
    ['init', '-s', '.snapshots'],
    ['commit', '--store', '.snapshots'],
    ['push', './.snapshots/new'],
  ]) {
    expect(repo.fails(1, ...args)).toContain('vio import');
  }
  expect(fingerprint(join(repo.root, '.snapshots'))).toEqual(before);
});

test("a stranger's .vio.ini runs no program, and follows no link of theirs", () => {
  const victim = scratch();
  fs.writeFileSync(join(victim, 'private'), 'x');
  const touch = `touch ${victim}/ran`;
  const ini = `pager = ${touch}\n[ssh]\ncommand = ${touch}\n[merge]\nhelper = ${touch}\n[commit]\nfollow = link\n`;
  const repo = Repo.create({ tracked: { '.vio.ini': ini, link: { link: victim } } });
  expect(repo.vio('commit').stderr).toMatch(/unknown key "command"[\s\S]*Not following link/);
  expect(repo.paths('latest')).toEqual([]);
  for (const store of [
    `git+ext::sh -c ${touch.replace(' ', '% ')}`,
    `ssh://-oProxyCommand=${touch}/x`,
    `git+--upload-pack=${touch}`,
  ]) {
    expect(repo.write({ '.vio.ini': `store = ${store}` }).vio('log').status).not.toBe(0);
  }
  expect(fs.readdirSync(victim)).toEqual(['private']);
});

test('a folder with other files in it never becomes a store, and no output goes over a tracked file', () => {
  const repo = Repo.create({ tracked: { 'page.html': 'mine' }, files: { 'results/a': '1' } });
  repo.ok('commit');
  for (const args of [
    ['push', 'results'],
    ['init', '-s', 'results'],
    ['init', '-s', '.'],
  ])
    expect(repo.fails(1, ...args)).toContain('a folder of its own');
  expect(repo.fails(1, 'report', '-o', 'page.html')).toContain('git tracks page.html');
  expect(repo.tree()).toEqual({ 'page.html': 'mine', 'results/a': '1' });
});

test('init names the store that it leaves', () => {
  const repo = Repo.create();
  const [first, second] = [scratch(), scratch()];
  expect(repo.vio('init', '-s', first).stderr).toBe('');
  expect(repo.vio('init', '-s', first).stderr).toBe('');
  expect(repo.vio('init', '-s', second).stderr).toContain(`vio pull ${first}`);
});
