// npm runs this after `npm ci`, and before it packs vio or installs it from git. It builds dist/ and its types.
const { execFileSync } = require('node:child_process');
const { existsSync } = require('node:fs');
const { join } = require('node:path');

const root = join(__dirname, '..');
// With `npm pack`, stdout is for the name of the package.
const run = (program, ...args) => execFileSync(program, args, { cwd: root, stdio: ['ignore', 2, 2] });

// `npm install --global` passes --global on to the install of the build tools, which then never arrive here.
if (!['esbuild', 'typescript'].every((tool) => existsSync(join(root, 'node_modules', tool)))) {
  run(
    'npm',
    'install',
    '--global=false',
    '--prefix',
    '.',
    '--include=dev',
    '--ignore-scripts',
    '--no-audit',
    '--no-fund',
  );
}
run(process.execPath, 'scripts/build.js');
const typesOnly = ['--noCheck', '--noEmit', 'false', '--declaration', '--emitDeclarationOnly'];
run(join(root, 'node_modules/.bin/tsc'), ...typesOnly, '--outDir', 'dist/types');
