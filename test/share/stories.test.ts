import fs from 'node:fs';
import { join } from 'node:path';
import { MiB, noise } from '../support/random';
import { Repo } from '../support/repo';
import { scratch } from '../support/scratch';
import { describeStores, STORE_KINDS } from '../support/servers/stores';
import { fingerprint } from '../support/tree';

for (const kind of STORE_KINDS) {
  describeStores(kind, `with a ${kind} store`, (stores) => {
    const begin = (files) => {
      const { address, env } = stores.fresh();
      return [Object.assign(Repo.create({ files }), { env: { ...env } }), address];
    };

    test('a run saved on one machine comes back on another, and the store can be kept up', () => {
      const [cluster, address] = begin({ 'out/model': noise(5 * MiB), 'out/log': 'one\n', link: { link: 'out' } });
      cluster.ok('init', '-s', address);
      cluster.ok('commit', '-m', 'first');
      const first = fingerprint(cluster.root);
      cluster.write({ 'out/model': noise(6 * MiB), 'out/log': 'one\ntwo\n' }).ok('commit', '-m', 'second');
      expect([cluster.git('branch', '--all'), cluster.git('diff', '--cached')]).toEqual(['* main', '']);

      const laptop = cluster.clone().write({ '.vio.ini': cluster.read('.vio.ini') });
      expect(laptop.json('log').map(({ message }) => message)).toEqual(['second', 'first']);
      expect(laptop.ok('diff', 'latest~1', 'latest')).toContain(' one\n+two\n');
      laptop.ok('checkout', 'latest', '--', 'out/log');
      expect(laptop.tree()).toEqual({ 'out/log': 'one\ntwo\n' });
      laptop.ok('checkout', 'latest~1');
      expect(fingerprint(laptop.root)).toEqual(first);

      laptop.ok('tag', 'best');
      const { stderr } = laptop.vio('rm', 'latest~1');
      expect(stderr.includes('The git host keeps')).toBe(kind.startsWith('git'));
      expect(laptop.json('gc').deleted).toBe(1);
      expect(cluster.json('verify')).toMatchObject({ ok: true, snapshots: 1 });
      const outside = Object.assign(new Repo(), { env: cluster.env });
      outside.ok('checkout', 'best', '--store', address, '--to', '.');
      expect(fingerprint(outside.root)).toEqual(fingerprint(cluster.root));
    });

    test('push, pull, sync and repair go through it', () => {
      const [one, address] = begin({ a: '1', big: noise(2 * MiB) });
      const other = one.clone();
      one.ok('commit');
      one.ok('remote', 'add', 'origin', address);
      expect(one.json('push').snapshots).toHaveLength(1);
      expect(other.json('pull', address).snapshots).toHaveLength(1);
      fs.truncateSync(other.json('locate', 'latest').tarballs[0], 100);
      other.ok('verify', '--repair-from', address);

      one.ok('sync');
      other.write({ b: '1' }).ok('sync', address);
      one.write({ a: '2' }).ok('sync');
      other.ok('sync', address);
      expect(fingerprint(other.root, 0)).toEqual(fingerprint(one.root, 0));
      expect(other.read('a') + one.read('b')).toBe('21');
    });

    test('racing writers all land', async () => {
      const [first, address] = begin({});
      first.ok('init', '-s', address);
      first.env.VIO_STORE = address;
      await Promise.all(
        [1, 2, 3, 4].map((job) =>
          first
            .clone()
            .write({ own: `${job}` })
            .later('commit'),
        ),
      );
      expect(first.json('verify')).toMatchObject({ ok: true, snapshots: 4 });
    });

    test('an address with no store is an error', () => {
      const [repo, address] = begin({});
      for (const command of ['commit', 'log'])
        expect(repo.fails(1, command, '--store', address)).toContain('There is no vio store');
      repo.fails(1, 'pull', join(scratch(), 'absent'));
    });
  });
}
