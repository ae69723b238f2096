import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { MiB, noise } from '../support/random';
import { Repo } from '../support/repo';
import { scratch } from '../support/scratch';
import { filesIn, fingerprint } from '../support/tree';

afterEach(() => jest.restoreAllMocks());

/** Follows what a power cut would keep: a file's bytes once it is fsynced, and a name once its folder is. */
function modelDisk(onRename) {
  const pathOf = new Map();
  const [dirtyFiles, dirtyNames] = [new Set(), new Set()];
  const watch = (name, after) => {
    const real = fs[name];
    jest.spyOn(fs, name).mockImplementation((...args) => {
      const callback = typeof args.at(-1) === 'function' && args.pop();
      if (callback) return real(...args, (...result) => [after(args), callback(...result)]);
      const result = real(...args);
      after(args, result);
      return result;
    });
  };
  const isDurable = (path) =>
    path === '/' || (!dirtyFiles.has(path) && !dirtyNames.has(path) && isDurable(dirname(path)));
  watch('openSync', ([path], file) => pathOf.set(file, String(path)));
  watch('write', ([file]) => dirtyFiles.add(pathOf.get(file)));
  watch('mkdirSync', ([path], first) => {
    for (let made = path; made.length >= (first ?? path).length; made = dirname(made))
      if (first || /store\//.test(made)) dirtyNames.add(made);
  });
  watch('fsync', ([file]) => {
    dirtyFiles.delete(pathOf.get(file));
    for (const name of dirtyNames) if (dirname(name) === pathOf.get(file)) dirtyNames.delete(name);
  });
  watch('renameSync', ([from, to]) => {
    onRename(to, { isWhole: !dirtyFiles.has(from), isDurable });
    dirtyNames.add(to);
  });
  return isDurable;
}

test('each object is on disk before its name, the record comes last, and all is durable before commit returns', async () => {
  const repo = Repo.create({ files: { a: noise(MiB) } });
  const written = [];
  const isDurable = modelDisk((path, disk) => {
    if (!path.includes('/store/snapshots/')) return;
    written.push({
      path,
      isWhole: disk.isWhole,
      areEarlierDurable: written.every((earlier) => disk.isDurable(earlier.path)),
    });
  });
  await repo.commit();
  expect(written).toEqual(
    ['.tar.zst', '.index', '.json'].map((ending) => ({
      path: expect.stringContaining(ending),
      isWhole: true,
      areEarlierDurable: true,
    })),
  );
  for (const path of [join(repo.store, 'vio-store.json'), ...written.map((object) => object.path)])
    expect([path, isDurable(path)]).toEqual([path, true]);
});

/** A real small disk where one can be mounted. Elsewhere a limit on file size fails the same writes. */
function withSmallDisk(use) {
  const disk = scratch();
  if (spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=8m', 'tmpfs', disk]).status !== 0) {
    const wrapper = join(scratch(), 'limited.js');
    const limited = (bin) => `sh -c 'trap "" XFSZ; ulimit -f 8000; exec "$@"' sh "${process.execPath}" "${bin}"`;
    return use(disk, /too large/, (repo) => {
      fs.writeFileSync(
        wrapper,
        `process.exitCode = require('child_process').spawnSync(${JSON.stringify(limited(repo.bin))}, process.argv.slice(2), { shell: true, stdio: 'inherit' }).status;`,
      );
      return Object.assign(new Repo(repo.root), { bin: wrapper });
    });
  }
  try {
    return use(disk, /no space is left on the disk/, (repo) => repo);
  } finally {
    execFileSync('umount', [disk]);
  }
}

test('a full disk during commit: the cause is named, and nothing is left behind', () => {
  withSmallDisk((disk, cause, limited) => {
    const repo = Repo.create({ files: { small: '1' } });
    repo.ok('init', '-s', disk);
    repo.ok('commit');
    const before = filesIn(disk);
    expect(limited(repo.write({ big: noise(40 * MiB) })).fails(1, 'commit')).toMatch(cause);
    expect(filesIn(disk)).toEqual(before);
    repo.write({ big: null }).ok('commit');
    repo.ok('verify');
  });
});

test('a full disk during checkout harms no file', () => {
  withSmallDisk((disk, cause, limited) => {
    const repo = Repo.create({ files: { a: 'old', big: 'old' } });
    repo.ok('commit');
    repo.ok('checkout', 'latest', '--to', disk);
    const before = fingerprint(disk);
    repo.write({ a: 'new', big: noise(40 * MiB), 'folder/b': 'new' }).ok('commit');
    expect(limited(repo).fails(1, 'checkout', 'latest', '--to', disk)).toMatch(cause);
    expect(fingerprint(disk)).toEqual(before);
  });
});
