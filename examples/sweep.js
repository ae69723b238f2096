// A tour of vio: a small sweep in a new git repository. Usage: node examples/sweep.js [FOLDER]
const { execFileSync } = require('node:child_process');
const { cpSync, existsSync, mkdtempSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join, resolve } = require('node:path');

const cwd = process.argv[2] ? resolve(process.argv[2]) : mkdtempSync(join(tmpdir(), 'vio-example-'));
if (process.argv[2] && existsSync(cwd)) {
  console.error(`${cwd} exists already. Name a new folder.`);
  process.exit(2);
}
const env = { ...process.env, VIO_STORE: '' };
const git = (...args) => execFileSync('git', args, { cwd, stdio: 'ignore' });

function vio(line, stdio = 'inherit') {
  if (stdio === 'inherit') console.log(`\n$ vio ${line}`);
  return execFileSync(process.execPath, [join(__dirname, '../bin/vio.js'), ...line.split(' ')], { cwd, env, stdio });
}

cpSync(join(__dirname, 'curve-fit'), cwd, { recursive: true });
git('init');
git('add', '.');
git('-c', 'user.name=Example', '-c', 'user.email=example@example.com', 'commit', '--no-gpg-sign', '-m', 'Fit a curve');

vio('run -m baseline -- node fit.js --lr 0.02 --degree 3 --seed 1');
vio('tag baseline');
console.log('\nRunning 2 rates x 2 degrees x 3 seeds in the same way...');
for (const lr of [0.05, 0.2]) {
  for (const degree of [3, 8]) {
    for (const seed of [1, 2, 3]) vio(`run -- node fit.js --lr ${lr} --degree ${degree} --seed ${seed}`, 'pipe');
  }
}
vio('log --sort val_loss -n 5');
vio('log --group-by lr,degree --sort val_loss');
const [best] = JSON.parse(vio('log --sort val_loss --json', 'pipe'));
vio(`tag best ${best.id}`);
vio('diff baseline best --stat');
vio('report --title curve-fit --group-by lr,degree -o report.html');
vio('rerun best --check');
console.log(`\nOpen ${join(cwd, 'report.html')}, or go on in ${cwd}`);
