import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { manual, ROOT } from './support/manual';
import { Repo } from './support/repo';
import { scratch } from './support/scratch';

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

const [INSTALL, EXAMPLE] = /```sh\n(.*)\n(.*)/.exec(manual('README.md')).slice(1);

test(
  "the README's command sets up and runs the example",
  () => {
    const output = shell(EXAMPLE, source.root);
    expect(output).toMatch(/\$ vio log .*\nid +time +metrics\.val_loss .*params\.lr/);
    expect(fs.readFileSync(/Open (.*report\.html)/.exec(output)[1], 'utf8')).toContain('baseline');
  },
  MINUTES,
);

/** Checks the installed program on a file that is large enough for the threads. Returns the repository. */
function expectWorking(programs) {
  const repo = Repo.create();
  expect(shell('head -c 50000000 /dev/zero > large && git vio commit', repo.root, programs)).toMatch(/^Saved /);
  shell('vio run -- echo loss=0.5', repo.root, programs);
  expect(shell('vio log --csv --columns loss -n 1', repo.root, programs)).toMatch(/,0\.5\n$/);
  return repo;
}

test(
  "the README's global install works, and needs the clone no longer",
  () => {
    const [prefix, clone] = [scratch(), source.clone()];
    shell(INSTALL.replace('--global', `--global --prefix ${prefix}`), clone.root);
    fs.rmSync(clone.root, { recursive: true });
    expectWorking(join(prefix, 'bin'));
  },
  MINUTES,
);

test.each([
  ['npm pack', () => join(source.root, shell('npm pack --silent', source.root).trim().split('\n').at(-1))],
  ['a git URL', () => `git+file://${source.root}`],
])(
  'installed into a project from %s, it works, and its library has types',
  (_, specify) => {
    const place = scratch();
    fs.writeFileSync(join(place, 'package.json'), '{}');
    shell(`npm install ${specify()}`, place);
    const repo = expectWorking(join(place, 'node_modules/.bin'));

    const program = `import * as vio from 'vio';
    const snapshots = await vio.log({ folder: ${JSON.stringify(repo.root)} });
    // @ts-expect-error
    snapshots[0].noSuchField;
    console.log(snapshots.length, Object.keys(vio).filter((name) => !/default|\\./.test(name)).join());`;
    fs.writeFileSync(join(place, 'use.mjs'), program);
    expect(shell('node use.mjs', place)).toBe(
      '2 VioError,blame,cat,checkout,clean,commit,diff,log,ls,pull,push,run,show,status,tag,tags\n',
    );
    shell(`${ROOT}/node_modules/.bin/tsc --noEmit --allowJs --checkJs --module nodenext --skipLibCheck use.mjs`, place);
  },
  MINUTES,
);
