import fs from 'node:fs';
import { join } from 'node:path';
import { parseAddress } from '../../backends/address';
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
import { noise, rounds, seeded } from '../support/random';
import { Repo } from '../support/repo';
import { scratch } from '../support/scratch';
import { describeStores } from '../support/servers/stores';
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
async function open(address) {
  const backend = await openBackend(parseAddress(address, '/'), { ssh: { command: process.env.VIO_SSH_COMMAND } });
  opened.push(backend);
  return new Store(backend, { warn() {} });
}

const opened = [];
const closeAll = () => Promise.all(opened.splice(0).map((backend) => backend.close()));
afterEach(closeAll);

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

async function remove(address, id) {
  const store = await open(address);
  await removeSnapshots(store, await Records.open(store), [id]);
}

/**
 * `act` may add to what is acknowledged, and `done` checks its effect once it has succeeded. Only `act` reaches a store
 * through `reach(folder)`, which gives an address of the kind under test.
 */
const COMMANDS = {
  commit: {
    act: async ({ repo, acknowledged, reach }) =>
      acknowledged.set(await repo.commit({ c: '3' }, { store: reach(repo.store) }), fingerprint(repo.root)),
    done: async ({ repo, acknowledged }) => expect(acknowledged.has((await repo.log())[0].id)).toBe(true),
  },
  push: {
    act: ({ repo, hub, reach }) => repo.with((project) => share(project, 'push', [reach(hub)])),
    done: async ({ hub }) => expect((await Records.open(await open(hub))).ids).toHaveLength(3),
  },
  sync: {
    act: ({ repo, hub, reach }) => syncOnce(repo, reach(hub)),
    done: ({ repo }) => expect(Object.keys(repo.tree())).toEqual(['a', 'b', 'theirs']),
  },
  rm: {
    before: ({ acknowledged, ids }) => acknowledged.delete(ids[1]),
    act: ({ repo, ids, reach }) => remove(reach(repo.store), ids[1]),
    done: async ({ repo }) => expect(await repo.log()).toHaveLength(1),
  },
  gc: {
    before: ({ repo, acknowledged, ids }) => acknowledged.delete(ids[0]) && remove(repo.store, ids[0]),
    act: async ({ repo, reach }) => gc(await open(reach(repo.store)), { wait: 0 }),
    done: ({ repo, ids }) => expect(filesIn(join(repo.store, 'snapshots')).join()).not.toContain(ids[0].split('#')[1]),
  },
};

/** `choose` picks from all the failures that the command can meet. */
async function failAtEachCall({ before, act, done }, reach, choose) {
  const { template, saved } = await prepare();
  const attempt = async (mode, number) => {
    const repo = new Repo(scratch());
    fs.cpSync(template, repo.root, { recursive: true, preserveTimestamps: true });
    const world = {
      repo,
      reach,
      hub: join(repo.root, '.git/hub'),
      acknowledged: new Map(saved),
      ids: [...saved.keys()],
    };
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
    await closeAll();
    fs.rmSync(repo.root, { recursive: true });
    return calls;
  };
  const calls = await attempt('never', Number.POSITIVE_INFINITY);
  expect(calls.length).toBeGreaterThan(10);
  const failures = calls.flatMap((call, number) => modesOf(call).map((mode) => [mode, number]));
  for (const [mode, number] of choose(failures)) await attempt(mode, number);
}

test.each(Object.entries(COMMANDS))(
  'a failure at each backend call of %s',
  (_, command) =>
    failAtEachCall(
      command,
      (folder) => folder,
      (failures) => failures,
    ),
  600_000,
);

// Each attempt logs in several times, so a run takes a seeded sample. `npm run test:long` takes ten times as many.
for (const kind of ['sftp', 'rclone']) {
  describeStores(kind, `through ${kind}`, (stores) => {
    test.each(Object.entries(COMMANDS))('a failure at some backend calls of %s', (name, command) => {
      const { address, env, path } = stores.fresh();
      Object.assign(process.env, env);
      const { below } = seeded(name.length + kind.length);
      const sample = (failures) =>
        Array.from(
          { length: Math.min(rounds(2), failures.length) },
          () => failures.splice(below(failures.length), 1)[0],
        );
      return failAtEachCall(command, (folder) => address.replace(path, folder), sample);
    });
  });
}
