import fs from 'node:fs';
import { join } from 'node:path';
import { removeSnapshots } from '../../src/operations/upkeep/remove';
import { gc } from '../../src/store/gc/gc';
import { Records } from '../../src/store/records';
import { model } from '../support/checkpoints';
import { ageing, intercepting, pausing } from '../support/faults';
import { noise, rounds, seeded } from '../support/random';
import { Repo, until } from '../support/repo';
import { scratch } from '../support/scratch';
import { describeStores } from '../support/servers/stores';
import { fingerprint } from '../support/tree';

const WRITERS = 32;

for (const kind of ['posix', 's3']) {
  describeStores(kind, `a crowd on ${kind}`, (stores) => {
    test('32 writers and readers beside rm, gc and gc --compact lose nothing that was acknowledged', async () => {
      const { address, env } = stores.fresh();
      Object.assign(process.env, env);
      const origin = Repo.create();
      origin.env = { ...env, VIO_STORE: address };
      origin.ok('init');
      const { below, pick } = seeded(1);
      const writers = Array.from({ length: WRITERS }, () => origin.clone());
      // All draw on the same few contents, so that they keep relying on what gc wants to free.
      const files = () => ({
        a: noise(20_000, below(6)),
        b: noise(20_000, below(6)),
        'model.safetensors': model(below(8)),
        own: `${below(1e9)}`,
      });
      const kept = new Map();
      const disposable = [];
      const counts = { removed: 0, deleted: 0, read: 0, compacted: 0 };

      const clock = join(scratch(), 'clock.js');
      fs.writeFileSync(
        clock,
        `const Real = Date, now = () => Real.now() - ${kind === 's3' ? 600 : 86_400}e3;
        globalThis.Date = class extends Real { constructor(...a) { super(...(a.length ? a : [now()])); } static now = now; };`,
      );
      writers[1].env.NODE_OPTIONS = `--require ${clock}`;
      const write = async (repo, number) => {
        for (let round = 0; round < rounds(3); round++) {
          repo.write(files());
          // A few are processes of their own, and the rest share this one.
          const id = number < 4 ? JSON.parse(await repo.later('commit', '--json')).id : await repo.commit();
          if (round % 3 === 2) kept.set(id, fingerprint(repo.root));
          else disposable.push(id);
        }
      };

      const aged = new Set();
      const age = ageing(aged);
      const pause = pausing(({ name, key }) => name === 'put' && /^snapshots.*json$/.test(key));
      const watch = (call, proceed) => {
        if (!pause.isTaken && call.name === 'put' && call.key.endsWith('.lease')) aged.add(call.key);
        return pause.around(call, () => age(call, proceed));
      };
      await intercepting(watch, async () => {
        const sleeper = writers[0].commit(files());
        await pause.reached;
        let isBusy = true;
        const loop = async (step) => {
          while (isBusy) await step().then(() => new Promise((resolve) => setTimeout(resolve, 30)));
        };
        const remove = () =>
          origin.withStore(async (store) => {
            const ids = disposable.splice(0);
            await removeSnapshots(store, await Records.open(store), ids);
            counts.removed += ids.length;
          });
        const collect = (compact) => async () => {
          const { deleted, compacted } = await origin.withStore((store) => gc(store, { wait: 60, compact }));
          counts.compacted += compacted.checkpoints;
          counts.deleted += deleted;
        };
        const read = async () => {
          const id = kept.size > 0 && pick([...kept.keys()]);
          if (id) expect(fingerprint(await origin.restore(id))).toEqual(kept.get(id));
          if (id) counts.read++;
        };
        const writing = async () => {
          const others = Promise.all(writers.slice(1).map((repo, number) => write(repo, number)));
          await Promise.race([others, until(() => counts.deleted > 0)]);
          pause.resume();
          kept.set(await sleeper, fingerprint(writers[0].root));
          await others;
          await until(() => !isBusy || (counts.deleted > 0 && counts.read > 0 && counts.compacted > 0));
        };
        const all = [writing(), ...[remove, collect(false), collect(true), read, read].map(loop)].map((task) =>
          task.finally(() => (isBusy = false)),
        );
        await Promise.allSettled(all);
        await Promise.all(all);
      });

      expect(writers[0].warnings).toEqual([expect.stringContaining('starting over')]);
      expect([kept.size, counts.removed > 0]).toEqual([1 + (WRITERS - 1) * rounds(1), true]);
      for (const command of ['verify', 'gc', 'verify']) await origin.later(command);
      for (const [id, expected] of kept) expect(fingerprint(await origin.restore(id))).toEqual(expected);
    }, 600_000);
  });
}
