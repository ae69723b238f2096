import { MiB, noise } from '../support/random';
import { create, expectBytes, expectFailure, keysOf, open, streamOf } from './opening';

const TARBALL = 'snapshots/abc/1.tar.zst';
const text = (words) => Buffer.from(words);

/** The contract of backends/backend.ts. Each kind's test file runs it, so that each server starts once. */
export function conformance(stores) {
  describe('conformance', () => {
    test('a place without a store is empty, and create can be repeated', async () => {
      const store = stores.fresh();
      const backend = await open(store);
      await expectFailure(backend.get('vio-store.json'), 'missing', /vio-store.json is missing/);
      expect(await backend.stat('vio-store.json')).toBeUndefined();
      expect(await backend.list('')).toEqual([]);
      await backend.create();
      await backend.put('vio-store.json', text('{}'));
      await backend.flush();
      expect(await keysOf(await create(store))).toEqual(['vio-store.json']);
    });

    test('bytes and streams come back whole and by range, before the flush and elsewhere after it', async () => {
      const store = stores.fresh();
      const writer = await create(store);
      const objects = { [TARBALL]: noise(3 * MiB), 'a.index': noise(MiB, 1), 'a.json': text('{}') };
      Object.assign(objects, { 'empty.tar.zst': text(''), empty: text('') });
      for (const [key, bytes] of Object.entries(objects)) {
        await writer.put(key, key.endsWith('.zst') ? streamOf(bytes) : new Uint8Array(bytes));
      }
      const check = async (backend) => {
        for (const [key, bytes] of Object.entries(objects)) {
          const size = bytes.length;
          expect(await backend.stat(key)).toMatchObject({ key, size });
          expectBytes(await backend.get(key), bytes);
          for (const offset of [0, 1, size >> 1, size, size + 9]) {
            for (const length of [0, 1, MiB + 1]) {
              expectBytes(await backend.get(key, { offset, length }), bytes.subarray(offset, offset + length));
            }
          }
        }
      };
      await check(writer);
      await writer.flush();
      await check(await open(store));
    });

    test('lists by folder and suffix, at any depth', async () => {
      const backend = await create(stores.fresh());
      const keys = ['notes/n.json', 'snapshots-old/x.json', 'snapshots/a/1.index', 'snapshots/b/c/2.json'];
      await Promise.all(keys.map((key) => backend.put(key, text(key))));
      await backend.flush();
      expect(await keysOf(backend)).toEqual(keys);
      expect(await keysOf(backend, 'snapshots/')).toEqual(keys.slice(2));
      expect(await keysOf(backend, 'snapshots/', '.json')).toEqual(keys.slice(3));
      expect(await keysOf(backend, 'none/')).toEqual([]);
      expect(await backend.list('notes/')).toEqual([await backend.stat('notes/n.json')]);
      expect(await backend.stat('snapshots')).toBeUndefined();
      expect(backend.locate('notes/n.json')).toMatch(/notes\/n\.json$/);
    });

    test('a put replaces, a delete removes, and a flush shows both to others', async () => {
      const store = stores.fresh();
      const [writer, reader] = [await create(store), await open(store)];
      await writer.put('kept', noise(MiB));
      await writer.put('gone', text('old'));
      await writer.flush();
      expect(await keysOf(reader)).toEqual(['gone', 'kept']);
      await writer.put('kept', text('new'));
      await writer.delete('gone');
      await writer.delete('never/there');
      expect(await keysOf(writer)).toEqual(['kept']);
      await writer.flush();
      await reader.flush();
      expect(await reader.list('')).toMatchObject([{ key: 'kept', size: 3 }]);
      expect(await reader.get('kept')).toEqual(text('new'));
      await expectFailure(reader.get('gone', { offset: 0, length: 0 }), 'missing', /gone/);
    });

    test("a stream's error is passed on, and the old object stays", async () => {
      const backend = await create(stores.fresh());
      await backend.put(TARBALL, text('old'));
      const failure = new Error('the source broke');
      async function* breaking() {
        yield* streamOf(noise(2 * MiB));
        throw failure;
      }
      await expect(backend.put(TARBALL, breaking())).rejects.toBe(failure);
      await backend.flush();
      expect(await backend.get(TARBALL)).toEqual(text('old'));
      expect(await backend.sweep(Date.now() + 60_000)).toBe(0);
    });

    test('a stream may read from the store that it is written to', async () => {
      const backend = await create(stores.fresh());
      const bytes = noise(4 * MiB);
      await backend.put(TARBALL, bytes);
      async function* copy() {
        for (let offset = 0; offset < bytes.length; offset += MiB) yield backend.get(TARBALL, { offset, length: MiB });
      }
      await backend.put('packs/copy.tar.zst', copy());
      expectBytes(await backend.get('packs/copy.tar.zst'), bytes);
    });

    test('many calls overlap', async () => {
      const backend = await create(stores.fresh());
      const keys = Array.from({ length: 100 }, (_, number) => `notes/${number}.json`);
      await Promise.all(keys.map((key) => backend.put(key, streamOf(text(key), 4))));
      await backend.flush();
      expect((await Promise.all(keys.map((key) => backend.get(key)))).map(String)).toEqual(keys);
    });

    test('writers that race all land', async () => {
      const store = stores.fresh();
      const names = ['a', 'b', 'c', 'd', 'e'];
      const write = async (name) => {
        const backend = await create(store);
        await backend.put(`${name}.tar.zst`, text(name));
        await backend.flush();
      };
      await Promise.all(names.map(write));
      expect(await keysOf(await open(store))).toEqual(names.map((name) => `${name}.tar.zst`));
    });

    test('a lease has the time of its writing', async () => {
      const store = stores.fresh();
      const writer = await create(store);
      const before = Date.now();
      await writer.put('state/leases/one', text(''));
      await writer.flush();
      const [{ time }] = await (await open(store)).list('state/');
      expect(time).toBeGreaterThan(before - 2000);
      expect(time).toBeLessThan(Date.now() + 2000);
    });

    test('an abort ends a put, and leaves delete and flush working', async () => {
      const store = stores.fresh();
      const controller = new AbortController();
      const backend = await create(store, { signal: controller.signal });
      await backend.put('state/leases/one', text(''));
      await backend.flush();
      const reason = new Error('stop');
      async function* endless() {
        yield noise(MiB);
        controller.abort(reason);
        for (;;) yield noise(MiB);
      }
      await expect(backend.put(TARBALL, endless())).rejects.toBe(reason);
      await expect(backend.get('state/leases/one')).rejects.toBe(reason);
      await backend.delete('state/leases/one');
      await backend.flush();
      expect(await keysOf(await open(store))).toEqual([]);
    });

    test('what is not a key is refused', async () => {
      const backend = await create(stores.fresh());
      for (const key of ['../out', '/etc/passwd', 'a//b', '.git/config', 'a\nb', '']) {
        await expectFailure(backend.put(key, text('x')), 'failed', /not a key/);
        await expectFailure(backend.get(key), 'failed', /not a key/);
      }
      await expectFailure(backend.list('../'), 'failed', /not a key/);
    });
  });
}
