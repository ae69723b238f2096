import fs from 'node:fs';
import { join } from 'node:path';
import { verify } from '../../src/operations/upkeep/verify';
import { expectRestored, remove, trained } from '../support/checkpoints';
import { MiB, noise, rounds, seeded } from '../support/random';
import { Repo } from '../support/repo';
import { filesIn, fingerprint } from '../support/tree';

const version = (seed) => ({
  big: Buffer.concat([noise(6 * MiB), noise(6 * MiB, seed + 1)]),
  ...Object.fromEntries(
    Array.from({ length: 200 }, (_, number) => [`d${number % 5}/${number}`, `${seed * (number % 2)} ${number}`]),
  ),
});

/**
 * Returns a function that starts a command and kills it at a random moment. How long a command takes depends on the
 * machine and its load, so the latest moment is learnt: it moves earlier when the command finished first,
 * and later when the kill came in time.
 */
function killer(repo, seed) {
  const { below } = seeded(seed);
  let latest = 10_000;
  return async (...words) => {
    const began = performance.now();
    const { child, ended } = repo.start(...words);
    const delay = (latest * (50 + below(50))) / 100;
    const timer = setTimeout(() => child.kill('SIGKILL'), delay);
    const result = await ended;
    clearTimeout(timer);
    latest = result.signal ? latest * 1.1 : Math.min(delay, performance.now() - began);
    return result;
  };
}

test('kill -9 at random moments of commit and gc', async () => {
  const repo = Repo.create({ files: version(0) });
  repo.ok('commit');
  const acknowledged = new Map();
  const [killCommit, killGc] = [killer(repo, 1), killer(repo, 4)];
  const signals = [];
  for (let round = 1; round <= rounds(8); round++) {
    repo.write(version(round));
    const { status, stdout, signal } = await killCommit('commit', '--json');
    if (status === 0) acknowledged.set(JSON.parse(stdout).id, fingerprint(repo.root));
    repo.ok('verify');
    acknowledged.set(repo.json('commit').id, fingerprint(repo.root));
    const [oldest] = repo.json('log', '--reverse');
    acknowledged.delete(oldest.id);
    repo.ok('rm', oldest.id);
    signals.push(signal, (await killGc('gc')).signal);
    repo.ok('verify');
    for (const [id, expected] of [...acknowledged].slice(-3))
      expect(fingerprint(await repo.restore(id))).toEqual(expected);
  }
  expect(signals).toContain('SIGKILL');
  expect(repo.json('gc').kept).toBe(0);
  expect(filesIn(repo.store).filter((path) => /\/(\.tmp|leases|condemned)\//.test(path))).toEqual([]);
  for (const [id, expected] of acknowledged) expect(fingerprint(await repo.restore(id))).toEqual(expected);
});

test('kill -9 at random moments of gc --compact, and of the gc after a base was removed', async () => {
  const repo = Repo.create();
  const train = (steps) => trained(repo, steps, { count: 400_000 });
  const saved = await train([1, 2, 3]);
  const [killCompact, killGc] = [killer(repo, 3), killer(repo, 5)];
  const signals = [];
  for (let round = 1; round <= rounds(5); round++) {
    for (const [id, tree] of await train([2 + 2 * round, 3 + 2 * round])) saved.set(id, tree);
    signals.push((await killCompact('gc', '--compact')).signal);
    expect(await repo.withStore(verify)).toMatchObject({ ok: true });
    const removed = [...saved.keys()][1];
    await remove(repo, removed);
    saved.delete(removed);
    signals.push((await killGc('gc')).signal);
    expect(await repo.withStore(verify)).toMatchObject({ ok: true });
  }
  expect(signals).toContain('SIGKILL');
  expect(repo.json('gc', '--compact').kept).toBe(0);
  expect(filesIn(repo.store).filter((path) => /\/(\.tmp|leases|condemned)\//.test(path))).toEqual([]);
  await expectRestored(repo, saved);
});

test('kill -9 at random moments of checkout leaves every file old or new', async () => {
  const repo = Repo.create();
  const states = [];
  for (const seed of [1, 2])
    states.push({
      id: await repo.commit(version(seed)),
      exact: fingerprint(repo.root),
      content: fingerprint(repo.root, 0),
    });
  const whole = new Set(states.flatMap(({ content }) => content));
  const kill = killer(repo, 2);
  const signals = [];
  for (let round = 1; round <= rounds(10); round++) {
    const { id, exact } = states[round % 2];
    if (round % 3 === 0) fs.rmSync(join(repo.root, 'd1'), { recursive: true });
    signals.push((await kill('checkout', id)).signal);
    expect(fingerprint(repo.root, 0).filter((line) => !whole.has(line) && !line.includes('.vio-tmp-'))).toEqual([]);
    repo.ok('checkout', id);
    expect(fingerprint(repo.root)).toEqual(exact);
  }
  expect(signals).toContain('SIGKILL');
});
