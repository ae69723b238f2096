import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { openBackend } from '../../backends/open';
import { VioError } from '../../src';
import { share } from '../../src/operations/share/share';
import { repair } from '../../src/operations/upkeep/repair';
import { verify } from '../../src/operations/upkeep/verify';
import { encodeChecked } from '../../src/snapshot/checked-json';
import { decodeIndex, indexPieces } from '../../src/store/catalog/tarball-index';
import { gc } from '../../src/store/gc/gc';
import { recordKey } from '../../src/store/keys';
import { Store } from '../../src/store/store';
import { collect, compact, expectRestored, model, remove, trained } from '../support/checkpoints';
import { ageing, intercepting, pausing } from '../support/faults';
import { rounds } from '../support/random';
import { Repo } from '../support/repo';
import { scratch } from '../support/scratch';
import { filesIn, fingerprint, flipByte } from '../support/tree';

const open = async (location) => new Store(await openBackend({ backend: 'posix', location }, {}), { warn() {} });
const leasesIn = (store) => new Set(filesIn(store, '.lease').map((path) => path.slice(store.length + 1)));
const isPut = (pattern) => (call) => call.name === 'put' && pattern.test(call.key);
const formatOf = (store) => JSON.parse(fs.readFileSync(join(store, 'vio-store.json'))).format;

async function compacted(steps = [1, 2, 3]) {
  const repo = Repo.create();
  const saved = await trained(repo, steps);
  await compact(repo);
  return { repo, saved, ids: [...saved.keys()] };
}

const SITUATIONS = {
  async 'gc --compact'() {
    const repo = Repo.create();
    await trained(repo, [1, 2]);
    return { repo, options: { compact: true } };
  },
  async 'the gc after a base was removed'() {
    const { repo, ids } = await compacted();
    await remove(repo, ids[1]);
    return { repo, options: {} };
  },
};

test.each(Object.entries(SITUATIONS))(
  'a failure at any backend call of %s loses nothing, and the next gc finishes the job',
  async (_, prepare) => {
    const { repo, options } = await prepare();
    const attempt = async (mode, number) => {
      const folder = scratch();
      fs.cpSync(repo.store, folder, { recursive: true, preserveTimestamps: true });
      const run = async () => gc(await open(folder), { ...options, wait: 0 });
      const calls = [];
      const failing = async ({ name }, proceed) => {
        const own = calls.push(name) - 1;
        if (own < number || (own > number && mode !== 'dies')) return proceed();
        if (mode === 'after') await proceed().catch(() => {});
        throw new VioError('failed', 'Injected.');
      };
      await intercepting(failing, run).catch((error) => expect(error.message).toBe('Injected.'));
      const whole = [mode, number, { ok: true, snapshots: 2 }];
      expect([mode, number, await verify(await open(folder))]).toMatchObject(whole);
      if (filesIn(folder, '.index').some((path) => path.includes('/stacks/'))) expect(formatOf(folder)).toBe(2);
      await intercepting(ageing(leasesIn(folder)), run);
      expect([mode, number, await verify(await open(folder))]).toMatchObject(whole);
      expect([mode, number, filesIn(folder, '.stack').length]).toEqual([mode, number, 1]);
      fs.rmSync(folder, { recursive: true });
      return calls;
    };
    const calls = await attempt('never', Number.POSITIVE_INFINITY);
    expect(calls).toContain('delete');
    for (const [number, call] of calls.entries()) {
      const isWrite = call === 'put' || call === 'delete';
      // Reads are many and alike, so only the long run fails each of them.
      if (!isWrite && rounds(1) === 1 && number % 8 !== 0) continue;
      for (const mode of isWrite ? ['before', 'after', 'dies'] : ['before']) await attempt(mode, number);
    }
  },
  600_000,
);

test('a stack that does not read back is discarded, and the store stays as it was', async () => {
  const repo = Repo.create();
  const saved = await trained(repo, [1, 2]);
  const spoiling = async (call, proceed) => {
    const result = await proceed();
    if (isPut(/\.stack$/)(call)) flipByte(join(repo.store, call.key));
    return result;
  };
  await expect(intercepting(spoiling, () => compact(repo))).rejects.toThrow('did not read back');
  expect([formatOf(repo.store), filesIn(repo.store, '.stack')]).toEqual([1, []]);
  await expectRestored(repo, saved);
});

test('a checkpoint with a sound frame but wrong bytes is blamed, and not the new stack', async () => {
  const repo = Repo.create();
  await trained(repo, [1, 2], { count: 2_000_000 });
  const [tarball] = filesIn(repo.store, '.tar.zst');
  const indexFile = tarball.replace('.tar.zst', '.index');
  const { frames, rows, pages } = decodeIndex(fs.readFileSync(indexFile));
  // A chunk that no sample is taken from, and that has bytes before it in its frame.
  const row = Array.from({ length: rows.count }, (_, at) => at).findLast(
    (at) => rows.length(at) > 100_000 && rows.offset(at) > 0 && rows.frame(at) < frames.length,
  );
  rows.place(row, rows.frame(row), rows.offset(row) - 1);
  fs.writeFileSync(indexFile, Buffer.concat(indexPieces(frames, rows, [pages])));
  await compact(repo);
  expect(repo.warnings).toEqual([expect.stringContaining('a version of it is damaged')]);
  expect([formatOf(repo.store), filesIn(repo.store, '.stack')]).toEqual([1, []]);
});

test('a damaged checkpoint is left out, and the others are compacted', async () => {
  const repo = Repo.create();
  const saved = await trained(repo, [1, 2, 3]);
  flipByte(filesIn(repo.store, '.tar.zst')[0]);
  expect((await compact(repo)).compacted.checkpoints).toBe(2);
  await expectRestored(repo, [...saved].slice(1));
});

describe('damage to a stack', () => {
  const DAMAGE = { flipped: flipByte, truncated: (path) => fs.truncateSync(path, 100), missing: fs.rmSync };
  const cases = Object.keys(DAMAGE).flatMap((name) => ['.stack', '.index'].map((ending) => [ending, name]));

  test.each(cases)('with its %s %s is named by verify, survives gc, and is mended by repair', async (ending, name) => {
    const { repo, saved } = await compacted();
    const backup = join(scratch(), 'backup');
    await repo.with((project) => share(project, 'push', [backup]));
    const [path] = filesIn(join(repo.store, 'snapshots/stacks'), ending);
    DAMAGE[name](path);
    const { objects, damaged } = await repo.withStore(verify);
    expect([objects.map(({ key }) => join(repo.store, key)), damaged.length > 0]).toEqual([[path], true]);
    if (!(ending === '.stack' && name === 'missing')) {
      await compact(repo);
      expect(filesIn(repo.store, '.stack')).toContain(path.replace('.index', '.stack'));
    }
    expect((await repo.withStore(async (store) => repair(store, await open(backup), {}))).after.ok).toBe(true);
    await expectRestored(repo, saved);
  });

  test('in its base hits the differences too, and in a difference only that one', async () => {
    const { repo, ids } = await compacted();
    const [stack] = filesIn(repo.store, '.stack');
    const hitBy = async (at) => {
      flipByte(stack, at);
      const { damaged } = await repo.withStore(verify);
      const { failed } = await repo.checkout(ids[2], { to: scratch() });
      expect(failed).toMatchObject([{ path: 'model.safetensors' }]);
      flipByte(stack, at);
      expect(await repo.withStore(verify)).toMatchObject({ ok: true });
      return damaged.map(({ id }) => id);
    };
    expect(await hitBy(1000)).toEqual(ids.toReversed());
    expect(await hitBy(fs.statSync(stack).size - 1000)).toEqual([ids[2]]);
  });

  test('in its base is passed over for the plain copies, when the checkpoints are compacted again', async () => {
    const repo = Repo.create();
    const saved = await trained(repo, [1, 2, 3], { count: 2_000_000 });
    const stopping = (call, proceed) => (isPut(/condemned/)(call) ? Promise.reject(new Error('Stop.')) : proceed());
    await expect(intercepting(stopping, () => compact(repo))).rejects.toThrow('Stop.');
    flipByte(filesIn(repo.store, '.stack')[0], 100_000);
    for (const [id, tree] of await trained(repo, [4], { count: 2_000_000 })) saved.set(id, tree);
    expect((await compact(repo)).compacted.checkpoints).toBe(4);
    await expectRestored(repo, saved);
  });

  test('is found before the plain copy goes, if another gc wrote the stack', async () => {
    const repo = Repo.create();
    const saved = await trained(repo, [1, 2]);
    const stopping = (call, proceed) => (isPut(/condemned/)(call) ? Promise.reject(new Error('Stop.')) : proceed());
    await expect(intercepting(stopping, () => compact(repo))).rejects.toThrow('Stop.');
    flipByte(filesIn(repo.store, '.stack')[0]);
    await collect(repo);
    await expectRestored(repo, saved);
  });
});

describe('while gc --compact runs', () => {
  /** Runs `meanwhile` while `action` is held at the first call that matches. */
  async function during(action, matches, meanwhile) {
    const pause = pausing(matches);
    return intercepting(pause.around, async () => {
      const acting = action();
      await pause.reached;
      await meanwhile();
      pause.resume();
      return acting;
    });
  }

  test('a commit that relies on the plain copy keeps it until it is done', async () => {
    const repo = Repo.create();
    await trained(repo, [1, 2]);
    const id = await during(
      () => repo.commit({ again: model(1) }),
      isPut(/^snapshots.*json$/),
      async () => expect(await compact(repo)).toMatchObject({ deleted: 0, compacted: { checkpoints: 2 } }),
    );
    expect((await collect(repo)).deleted).toBe(2);
    expect([fingerprint(await repo.restore(id)), repo.warnings]).toEqual([fingerprint(repo.root), []]);
  });

  test('a checkout finds what moves into a stack under it', async () => {
    const repo = Repo.create();
    const [[id, tree]] = await trained(repo, [1, 2]);
    const isRead = ({ name, key }) => name === 'get' && key.endsWith('.tar.zst');
    expect(
      fingerprint(
        await during(
          () => repo.restore(id),
          isRead,
          () => compact(repo),
        ),
      ),
    ).toEqual(tree);
  });

  test.each(['.stack', '.index'])('a base is removed and another gc compacts, before its %s', async (ending) => {
    const repo = Repo.create();
    const saved = await trained(repo, [1, 2, 3]);
    const base = [...saved.keys()][1];
    saved.delete(base);
    const meanwhile = () => remove(repo, base).then(() => compact(repo));
    await during(() => compact(repo), isPut(new RegExp(`stacks/.*\\${ending}$`)), meanwhile);
    await collect(repo);
    expect([filesIn(repo.store, '.stack').length, (await repo.withStore(verify)).ok]).toEqual([1, true]);
    await expectRestored(repo, saved);
  });

  test('it sleeps past its lease before its index, and another gc clears its stack', async () => {
    const repo = Repo.create();
    const saved = await trained(repo, [1, 2]);
    const clearing = () => intercepting(ageing(leasesIn(repo.store)), () => collect(repo));
    await during(() => compact(repo), isPut(/stacks\/.*\.index$/), clearing);
    expect(await repo.withStore(verify)).toMatchObject({ ok: true });
    await expectRestored(repo, saved);
  });

  /** Makes a snapshot look like the inputs that a vio of format 1 saves before it starts a command. */
  function asInputsOfEarlierVio(repo, id) {
    const path = join(repo.store, recordKey(id));
    const { checksum: _, ...record } = JSON.parse(fs.readFileSync(path));
    fs.writeFileSync(path, encodeChecked({ ...record, kind: 'inputs' }));
  }
  const isPlain = (repo, bytes) =>
    filesIn(repo.store, '.tar.zst').some((path) => execFileSync('zstd', ['-dc', path]).includes(bytes));

  test('the inputs of a run by an earlier vio stay in tarballs', async () => {
    const repo = Repo.create();
    const ids = [...(await trained(repo, [1, 2, 3])).keys()];
    asInputsOfEarlierVio(repo, ids[2]);
    expect((await compact(repo)).compacted.checkpoints).toBe(2);
    expect([isPlain(repo, model(2)), isPlain(repo, model(3))]).toEqual([false, true]);
    expect(repo.warnings).toEqual([expect.stringContaining('unfinished run')]);
  });

  test('also if that run starts after they have gone into a stack', async () => {
    const repo = Repo.create();
    await trained(repo, [1, 2]);
    let inputs = '';
    const start = async () => {
      inputs = await repo.commit();
      asInputsOfEarlierVio(repo, inputs);
    };
    expect((await during(() => compact(repo), isPut(/stacks\/.*\.index$/), start)).kept).toBe(1);
    expect([isPlain(repo, model(1)), isPlain(repo, model(2))]).toEqual([false, true]);
    await remove(repo, inputs);
    expect([(await collect(repo)).kept, isPlain(repo, model(2))]).toEqual([0, false]);
  });
});
