import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { commandsIn, manual, ROOT } from './support/manual';
import { BIN, Repo } from './support/repo';
import { scratch } from './support/scratch';
import { describeNeeding } from './support/servers/programs';

const END = '--- end of command';
const withoutIdsAndTimes = (text) =>
  text
    .replace(/\w{7}#[\d.]+/g, 'ID')
    .replace(/\d{4}-\d\d-\d\d \d\d:\d\d/g, 'TIME')
    .replace(/ +/g, ' ');

function environment() {
  const programs = scratch();
  fs.symlinkSync(BIN, join(programs, 'vio'));
  return { ...process.env, PATH: `${programs}:${process.env.PATH}` };
}

/** Runs a page's commands in one shell, compares the output wherever the page shows it, and returns each output. */
function follow(page, folder) {
  const commands = commandsIn(page);
  const script = commands.map(({ command }) => `${command}echo '${END}'\n`).join('');
  const { status, stdout, stderr } = spawnSync('bash', ['-eo', 'pipefail', '-c', script], {
    cwd: folder,
    env: environment(),
    encoding: 'utf8',
  });
  expect([status, stderr]).toEqual([0, expect.not.stringMatching(/^error|Another job/m)]);
  const outputs = stdout.split(`${END}\n`);
  for (const [at, { output }] of commands.entries()) {
    if (output !== '') expect(withoutIdsAndTimes(outputs[at])).toBe(withoutIdsAndTimes(output));
  }
  return (start) => outputs[commands.findIndex(({ command }) => command.startsWith(start))];
}

function folderWith(files) {
  const repo = new Repo(join(scratch(), 'project'));
  fs.mkdirSync(repo.root);
  return repo.write(files);
}

describeNeeding(['python'], 'the README', () => {
  test('runs, and prints the table that it shows', () => {
    const repo = folderWith({ 'train.py': /```python\n([^`]*)```/.exec(manual('README.md'))[1] });
    for (const args of [['init'], ['add', '.'], ['commit', '-m', 'Train']]) repo.git(...args);
    expect(follow('README.md', repo.root)('vio diff')).toMatch(/^Parameters\n {2}lr {2}0\.1 -> 0\.3/);
    expect(repo.json('show', 'latest')).toMatchObject({ message: 'by hand', metrics: { loss: 0.0467 } });
    expect(fs.readdirSync(dirname(repo.root)).sort()).toEqual(['backup', 'best', 'project', 'report.html']);
  });
});

test('the tutorial runs, and does what it says', () => {
  const repo = folderWith({ 'fit.js': manual('examples/curve-fit/fit.js') });
  const outputOf = follow('docs/tutorial.md', repo.root);
  const best = repo.json('show', 'best');
  expect(outputOf('vio blame')).toContain(best.id);
  expect(fs.readdirSync(join(repo.root, '../best'))).toEqual(['fit.js', 'runs']);
  expect(fs.readdirSync(join(repo.root, '../best/runs'))).toEqual([best.runFolder.slice('runs/'.length)]);
  expect(fs.readdirSync(join(repo.root, best.runFolder))).toContain('weights.json');
  expect([repo.json('log').length, repo.json('log', '--store', '../lab-store').length]).toEqual([4, 8]);
});

test("the manual's SLURM script is the example's, and runs under plain bash", () => {
  const script = manual('examples/slurm-array.sh');
  expect(manual('docs/experiments.md')).toContain(script);
  const repo = Repo.create({ tracked: { 'fit.js': manual('examples/curve-fit/fit.js') } });
  execFileSync('bash', ['-c', script], {
    cwd: repo.root,
    env: { ...environment(), SLURM_ARRAY_TASK_ID: '2' },
    stdio: 'pipe',
  });
  expect(repo.json('show', 'latest')).toMatchObject({
    params: { seed: 2 },
    run: { env: { SLURM_ARRAY_TASK_ID: '2' } },
  });
});

test('every link in the manual leads to a file, and to a heading that it has', () => {
  const pages = ['.', 'docs'].flatMap((folder) =>
    fs
      .readdirSync(join(ROOT, folder))
      .filter((name) => name.endsWith('.md'))
      .map((name) => join(folder, name)),
  );
  const anchorsOf = (page) =>
    [...manual(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = pages.flatMap((page) =>
    [...manual(page).matchAll(/\]\((?!https:)([^)#]*)(?:#([^)]*))?\)/g)].flatMap(([link, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      return fs.existsSync(join(ROOT, target)) && (!anchor || anchorsOf(target).includes(anchor))
        ? []
        : `${page}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});
