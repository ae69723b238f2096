// Bundles the CLI, the library and the worker into dist/. One file starts several times faster than many modules.
const { hash } = require('node:crypto');
const { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } = require('node:fs');
const { dirname, join } = require('node:path');
const esbuild = require('esbuild');

const root = join(__dirname, '..');
const ENTRIES = { cli: 'src/cli/main.ts', index: 'src/index.ts', worker: 'src/threads/worker.ts' };
/** Large libraries that few commands need. Each gets a file of its own, read on first use. */
const LAZY = [
  '@aws-sdk/client-s3',
  'yaml',
  'smol-toml',
  'papaparse',
  'json5',
  'image-size',
  'diff',
  'string-width',
  'fzstd',
  'fflate',
  'fast-png',
  'hyparquet',
  'hyparquet-compressors',
  'https-proxy-agent',
  'jstat',
];

const common = {
  absWorkingDir: root,
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  format: 'cjs',
  supported: { 'dynamic-import': false },
  external: ['@toondepauw/node-zstd', '@lydell/node-pty', '#worker'],
  // tar-stream's streams cost 20 µs an entry. Its header codec alone is ten times faster, but is not exported.
  alias: { 'tar-stream/headers': './node_modules/tar-stream/headers.js' },
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
  legalComments: 'none',
  metafile: true,
  write: false,
  outdir: 'dist',
};

const vendorName = (name) => `vendor/${name.replace(/\W+/g, '-').replace(/^-/, '')}`;

const lazyLibraries = {
  name: 'lazy-libraries',
  setup(build) {
    build.onResolve({ filter: /^vio-report-page$/ }, () => ({ path: './report-page.js', external: true }));
    build.onResolve({ filter: /^[^.]/ }, ({ path, importer }) =>
      LAZY.includes(path) && !importer.includes('node_modules', root.length)
        ? { path: `./${vendorName(path)}.js`, external: true }
        : undefined,
    );
  },
};

async function main() {
  await buildReportPage();
  const results = await Promise.all([
    esbuild.build({
      ...common,
      entryPoints: ENTRIES,
      plugins: [lazyLibraries],
      sourcemap: true,
      sourcesContent: false,
    }),
    esbuild.build({ ...common, entryPoints: LAZY.map((name) => ({ in: name, out: vendorName(name) })) }),
  ]);
  for (const { path, text } of results.flatMap((result) => result.outputFiles)) {
    if (path.endsWith('cli.js')) replace(path, forLauncher(text));
    else replace(path, path.endsWith('cli.js.map') ? mapForLauncher(text) : text);
  }
  replace(join(root, 'dist/LICENSES.txt'), licences(results.flatMap((result) => Object.keys(result.metafile.inputs))));
}

/** bin/vio.js evaluates it as a function, and names its saved bytecode after the hash in the first line. */
function forLauncher(bundle) {
  const name = hash('sha256', bundle).slice(0, 16);
  for (const child of readdirSync(join(root, 'dist'))) {
    if (child.endsWith('.code') && !child.includes(name)) rmSync(join(root, 'dist', child), { force: true });
  }
  return `// ${name}\n(function (require, __dirname) {\n${bundle}\n})`;
}

/** `forLauncher` puts two lines before the bundle. In a source map, a semicolon stands for a line. */
function mapForLauncher(text) {
  const map = JSON.parse(text);
  return JSON.stringify({ ...map, mappings: `;;${map.mappings}` });
}

/** The script and style sheet that `vio report` puts into its page, as a module of strings. */
async function buildReportPage() {
  const { outputFiles, metafile } = await esbuild.build({
    ...common,
    entryPoints: ['src/report/page/main.ts', 'src/report/page/style.css'],
    platform: 'browser',
    target: 'es2022',
    format: 'iife',
    minifyIdentifiers: true,
  });
  const [script, style] = ['.js', '.css'].map((ending) => outputFiles.find(({ path }) => path.endsWith(ending)).text);
  const page = { script, style, licences: licences(Object.keys(metafile.inputs), 'page') };
  replace(join(root, 'dist/report-page.js'), `module.exports = ${JSON.stringify(page)};\n`);
}

/** By rename, so that a vio which starts meanwhile never reads half a file. */
function replace(path, contents) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.${process.pid}`, contents);
  renameSync(`${path}.${process.pid}`, path);
}

function licences(inputs, place = 'folder') {
  const packages = new Set(inputs.map((input) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0]).filter(Boolean));
  const sections = [...packages].sort().map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(join(root, folder, 'package.json')));
    const file = readdirSync(join(root, folder)).find((child) => /^licen[cs]e/i.test(child));
    return `${name} ${version} (${license})\n\n${file ? readFileSync(join(root, folder, file), 'utf8') : ''}`;
  });
  return [`The libraries bundled in this ${place}, and their licences.`, ...sections].join('\n\n----\n\n');
}

main().catch((error) => {
  console.error(error.message);
  process.exit(1);
});
