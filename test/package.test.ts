import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { Repo } from './support/repo';
import { scratch } from './support/scratch';

const ROOT = join(__dirname, '..');
const README = fs.readFileSync(join(ROOT, 'README.md'), 'utf8');
const MINUTES = 600_000;

/** npm needs the real home folder, for its registry settings and its cache. */
function shell(line, cwd, path = '') {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^npm_(?!config_(registry|cache|userconfig))/i.test(name),
  );
  const env = { ...Object.fromEntries(inherited), npm_config_prefer_offline: 'true', TMPDIR: scratch() };
  if (line.startsWith('npm')) env.HOME = process.env.VIO_TEST_REAL_HOME;
  return execFileSync('sh', ['-c', line], {
    cwd,
    encoding: 'utf8',
    stdio: 'pipe',
    env: { ...env, PATH: `${path}:${env.PATH}` },
  });
}

/** The project as a new clone has it, with the changes that are not committed yet. */
const source = new Repo('');
beforeAll(() => {
  source.root = scratch();
  const filter = (path) => !/^\/(node_modules|dist|\.git)$/.test(path.slice(ROOT.length));
  fs.cpSync(ROOT, source.root, { recursive: true, filter });
  for (const args of [['init'], ['add', '.'], ['commit', '-m', 'All']]) source.git(...args);
});

test(
  "the README's first command sets up and runs the example",
  () => {
    const [line] = /```sh\n(.*)/.exec(README).slice(1);
    const output = shell(line, source.root);
    expect(output).toMatch(/\$ vio log .*\nid +time +metrics\.loss .*params\.degree/);
    expect(fs.readFileSync(/Open (.*report\.html)/.exec(output)[1], 'utf8')).toContain('baseline');
  },
  MINUTES,
);

test.each([
  ['npm pack', () => join(source.root, shell('npm pack --silent', source.root).trim().split('\n').at(-1))],
  ['a git URL', () => `git+file://${source.root}`],
])(
  "installed from %s, it runs the README's session, and its library has types",
  (_, specify) => {
    const place = scratch();
    fs.writeFileSync(join(place, 'package.json'), '{}');
    shell(`npm install ${specify()}`, place);
    const repo = new Repo(join(scratch(), 'project'));
    fs.cpSync(join(ROOT, 'examples/curve-fit'), repo.root, { recursive: true });
    for (const args of [['init'], ['add', '.'], ['commit', '-m', 'Fit']]) repo.git(...args);
    const run = (line) => shell(line, repo.root, join(place, 'node_modules/.bin'));

    const session = [...README.matchAll(/^\$ (.*)/gm)].map(([, line]) => run(line));
    expect(session.join('')).toMatch(/Parameters\n {2}lr {2}0\.01 -> 0\.2/);
    expect(JSON.parse(repo.read('params.json')).lr).toBe(0.01);
    expect(fs.readdirSync(dirname(repo.root)).sort()).toEqual(['backup', 'project', 'report.html']);
    // Large enough for the threads.
    expect(run('head -c 50000000 /dev/zero > large && git vio commit')).toMatch(/^Saved /);

    const program = `import * as vio from 'vio';
    const snapshots = await vio.log({ folder: ${JSON.stringify(repo.root)} });
    // @ts-expect-error
    snapshots[0].noSuchField;
    console.log(snapshots.length, Object.keys(vio).filter((name) => !/default|\\./.test(name)).join());`;
    fs.writeFileSync(join(place, 'use.mjs'), program);
    expect(shell('node use.mjs', place)).toBe(
      '4 VioError,blame,cat,checkout,clean,commit,diff,log,ls,pull,push,run,show,status,tag,tags\n',
    );
    shell(`${ROOT}/node_modules/.bin/tsc --noEmit --allowJs --checkJs --module nodenext --skipLibCheck use.mjs`, place);
  },
  MINUTES,
);
