// Enforces the two import rules of docs/architecture.md. Biome checks that there are no import circles.
const { readdirSync, readFileSync } = require('node:fs');
const { basename, dirname, join } = require('node:path');

/** A folder may import only from the folders before it. */
const LAYERS = `base git backends codec snapshot threads values compare query report store project worktree code history
  save job merge archive operations index cli`.split(/\s+/);
const IMPORT = /(?:(?:import|export) ([^;]*?) from |import\()'(\.[^']*)'/g;

const layerOf = (path) => path.replace(/^src\//, '').split(/[/.]/)[0];

function problemOf(file, target, clause = '') {
  const [from, to] = [layerOf(file), layerOf(target)];
  if (!LAYERS.includes(from)) return `${from} is not among the layers in scripts/check-imports.js`;
  if (LAYERS.indexOf(to) > LAYERS.indexOf(from)) return `${from} may not import from ${to}`;
  if (from !== 'operations' || to !== 'operations' || clause.startsWith('type ')) return undefined;
  // An operation may call another operation, which is the function that its file is named after.
  const names = clause.replace(/type \w+/g, '').match(/\w+/g) ?? [];
  const helper = names.find((name) => name !== basename(target));
  return helper && `${helper} is a helper of another operation: move it to a layer below`;
}

process.chdir(join(__dirname, '..'));
for (const top of ['src', 'backends']) {
  for (const name of readdirSync(top, { recursive: true }).filter((child) => child.endsWith('.ts'))) {
    const file = join(top, name);
    for (const [, clause, specifier] of readFileSync(file, 'utf8').matchAll(IMPORT)) {
      const problem = problemOf(file, join(dirname(file), specifier), clause);
      if (!problem) continue;
      console.error(`${file}: ${problem} ('${specifier}').`);
      process.exitCode = 1;
    }
  }
}
