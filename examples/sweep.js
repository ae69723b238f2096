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

vio('run -m baseline -- node fit.js --degree 3 --lr 0.01');
vio('tag baseline');
for (const degree of [2, 5, 8, 14]) {
  for (const lr of [0.003, 0.02, 0.2]) vio(`run -q -- node fit.js --degree ${degree} --lr ${lr}`);
}
vio('log --sort loss -n 5');
const [best] = JSON.parse(vio('log --sort loss --json', 'pipe'));
vio(`tag best ${best.id}`);
vio('diff baseline best --stat');
vio('report --title curve-fit -o report.html');
vio('rerun best --check');
vio('checkout best');
console.log(`\nOpen ${join(cwd, 'report.html')}, or go on in ${cwd}`);
