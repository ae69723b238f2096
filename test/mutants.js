// Takes safeguards out of a copy of the project, one at a time, and fails unless the tests notice each.
// Usage: node test/mutants.js [PATTERN], for those whose name matches.
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');

/** What is broken, where, from what into what, and the tests that must fail. */
const MUTANTS = [
  [
    'the hash check of chunks',
    'src/threads/unpack-task.ts',
    'sha256(chunk) !== delivery.hash',
    'false',
    'trust/damage',
  ],
  ['the CRC check of frames', 'src/threads/unpack-task.ts', 'crc32(stored) === crc', 'true', 'trust/damage'],
  [
    'the checksum of records',
    'src/snapshot/checked-json.ts',
    '!trailerOf(body).equals(bytes.subarray(body.length))',
    'false',
    'trust/damage',
  ],
  ["the writer's lease check", 'src/store/write/session.ts', '!isHeld || !isIntact', '!isIntact', 'trust/gc'],
  ['waiting for writers', 'src/store/gc/collect.ts', 'return earlier.length === 0', 'return true', 'trust/gc'],
  ['avoiding condemned tarballs', 'src/store/write/marks.ts', ' || condemned.has(name)', '', 'trust/gc'],
  ['reading the copy that stays', 'src/store/gc/survivors.ts', 'bad.size === 0', 'true', 'trust/gc'],
  ["noticing another reader's new listing", 'src/store/catalog/catalog.ts', 'this.version++;', '', 'trust/gc'],
  ['reading a new stack back', 'src/store/compact/stack.ts', 'bad.size > 0', 'false', 'trust/compact'],
  ['marking the store as format 2', 'src/store/compact/stack.ts', 'await store.upgrade();', '', 'trust/compact'],
  [
    "the plain copy for an earlier vio's run",
    'src/store/gc/survivors.ts',
    'keptPlain.size === 0',
    'true',
    'trust/compact',
  ],
  ['the fsync of a file', 'backends/posix.ts', 'await promisify(fs.fsync)(file);', '', 'trust/disk'],
  ['the fsync after a rename', 'backends/posix.ts', 'await syncFolder(dirname(path));', '', 'trust/disk'],
  ['the fsync after a new folder', 'backends/posix.ts', 'await syncFolder(dirname(folder));', '', 'trust/disk'],
  [
    'the last look before a rename',
    'src/worktree/restore/apply.ts',
    '!isAsPlanned(destination, existing)',
    'false',
    'merge/sync',
  ],
];

const chosen = MUTANTS.filter(([name]) => new RegExp(process.argv[2] ?? '').test(name));
const root = join(__dirname, '..');
const copy = fs.mkdtempSync(join(tmpdir(), 'vio-mutants-'));
fs.cpSync(root, copy, {
  recursive: true,
  filter: (path) => !/^\/(node_modules|dist|\.git)$/.test(path.slice(root.length)),
});
fs.symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'));
const passes = (...args) => spawnSync(process.execPath, args, { cwd: copy, stdio: 'ignore' }).status === 0;
const testsPass = (tests) => {
  if (!passes('scripts/build.js')) throw new Error('The copy does not build.');
  return passes('node_modules/jest/bin/jest.js', '--bail', `test/${tests}`);
};

try {
  for (const tests of new Set(chosen.map((mutant) => mutant.at(-1)))) {
    if (!testsPass(tests)) throw new Error(`${tests} fails with nothing broken.`);
  }
  for (const [name, file, from, into, tests] of chosen) {
    const sound = fs.readFileSync(join(copy, file), 'utf8');
    if (!sound.includes(from)) throw new Error(`${file} no longer has: ${from}`);
    fs.writeFileSync(join(copy, file), sound.replace(from, into));
    const isNoticed = !testsPass(tests);
    fs.writeFileSync(join(copy, file), sound);
    console.log(`${isNoticed ? 'noticed' : 'NOT NOTICED'}: without ${name}`);
    if (!isNoticed) process.exitCode = 1;
  }
} finally {
  fs.rmSync(copy, { recursive: true, force: true });
}
