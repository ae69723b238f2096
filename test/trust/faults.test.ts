import fs from 'node:fs';
import { join } from 'node:path';
import { openBackend } from '../../backends/open';
import { VioError } from '../../src';
import { Sync } from '../../src/operations/merge/sync';
import { share } from '../../src/operations/share/share';
import { removeSnapshots } from '../../src/operations/upkeep/remove';
import { verify } from '../../src/operations/upkeep/verify';
import { gc } from '../../src/store/gc/gc';
import { readEntries } from '../../src/store/read/pages';
import { Records } from '../../src/store/records';
import { Store } from '../../src/store/store';
import { restoreInto } from '../../src/worktree/restore/restore';
import { ageing, intercepting } from '../support/faults';
import { noise } from '../support/random';
import { Repo } from '../support/repo';
import { scratch } from '../support/scratch';
import { filesIn, fingerprint } from '../support/tree';

/** A call fails before it takes effect. One that writes may also fail after that, or be where the process dies. */
const modesOf = (call) => (call === 'put' || call === 'delete' ? ['before', 'after', 'dies'] : ['before']);

function failing(mode, number, calls) {
  return async ({ name }, proceed) => {
    const own = calls.push(name) - 1;
    if (own < number || (own > number && mode !== 'dies')) return proceed();
    if (mode === 'after') await proceed().catch(() => {});
    throw new VioError('failed', 'Injected.');
  };
}

/** Without a project, which would start git each time. */
const open = async (location) => new Store(await openBackend({ backend: 'posix', location }, {}), { warn() {} });

async function restore(store, id) {
  const folder = scratch();
  await restoreInto(store, folder, await readEntries(store, await (await Records.open(store)).get(id)));
  return fingerprint(folder);
}

const syncOnce = (repo, hub) => repo.with(async (project) => (await Sync.open(project, hub, {})).once());

/** A repository with two snapshots that share content, and a second store beside it with another worktree's sync. */
async function prepare() {
  const repo = Repo.create();
  const saved = new Map();
  for (const files of [{ a: noise(5000), b: '1' }, { b: '2' }])
    saved.set(await repo.commit(files), fingerprint(repo.root));
  const hub = join(repo.root, '.git/hub');
  await syncOnce(repo.clone().write({ theirs: '1' }), hub);
  return { template: repo.root, saved };
}

async function remove(repo, id) {
  const store = await open(repo.store);
  await removeSnapshots(store, await Records.open(store), [id]);
}

/** `act` may add to what is acknowledged, and `done` checks its effect once it has succeeded. */
const COMMANDS = {
  commit: {
    act: async ({ repo, acknowledged }) => acknowledged.set(await repo.commit({ c: '3' }), fingerprint(repo.root)),
    done: async ({ repo, acknowledged }) => expect(acknowledged.has((await repo.log())[0].id)).toBe(true),
  },
  push: {
    act: ({ repo, hub }) => repo.with((project) => share(project, 'push', [hub])),
    done: async ({ hub }) => expect((await Records.open(await open(hub))).ids).toHaveLength(3),
  },
  sync: {
    act: ({ repo, hub }) => syncOnce(repo, hub),
    done: ({ repo }) => expect(Object.keys(repo.tree())).toEqual(['a', 'b', 'theirs']),
  },
  rm: {
    before: ({ acknowledged, ids }) => acknowledged.delete(ids[1]),
    act: ({ repo, ids }) => remove(repo, ids[1]),
    done: async ({ repo }) => expect(await repo.log()).toHaveLength(1),
  },
  gc: {
    before: ({ repo, acknowledged, ids }) => acknowledged.delete(ids[0]) && remove(repo, ids[0]),
    act: async ({ repo }) => gc(await open(repo.store), { wait: 0 }),
    done: ({ repo, ids }) => expect(filesIn(join(repo.store, 'snapshots')).join()).not.toContain(ids[0].split('#')[1]),
  },
};

test.each(Object.entries(COMMANDS))(
  'a failure at each backend call of %s',
  async (_, { before, act, done }) => {
    const { template, saved } = await prepare();
    const attempt = async (mode, number) => {
      const repo = new Repo(scratch());
      fs.cpSync(template, repo.root, { recursive: true, preserveTimestamps: true });
      const world = { repo, hub: join(repo.root, '.git/hub'), acknowledged: new Map(saved), ids: [...saved.keys()] };
      await before?.(world);
      const calls = [];
      await intercepting(failing(mode, number, calls), () => act(world)).catch((error) =>
        expect(error.message).toBe('Injected.'),
      );

      const check = async () => {
        for (const store of [repo.store, world.hub])
          expect([mode, number, await verify(await open(store))]).toMatchObject([mode, number, { ok: true }]);
      };
      await check();
      // This process lives on, so the leases of the one that "died" are made to look old.
      const left = filesIn(repo.store, '.lease').map((path) => path.slice(repo.store.length + 1));
      await intercepting(ageing(new Set(left)), () => act(world));
      await done(world);
      await check();
      for (const [id, expected] of world.acknowledged)
        expect(await restore(await open(repo.store), id)).toEqual(expected);
      fs.rmSync(repo.root, { recursive: true });
      return calls;
    };
    const calls = await attempt('never', Number.POSITIVE_INFINITY);
    expect(calls.length).toBeGreaterThan(10);
    for (const [number, call] of calls.entries()) for (const mode of modesOf(call)) await attempt(mode, number);
  },
  600_000,
);
