import fs from 'node:fs';
import { describeStores } from '../support/servers/stores';
import { conformance } from './conformance';
import { create } from './opening';

describeStores('posix', 'posix backend', (stores) => {
  conformance(stores);

  test("stat does not believe NFS's cache about a file that another machine deleted", async () => {
    const backend = await create(stores.fresh());
    await backend.put('lease', Buffer.from('x'));
    const cached = fs.statSync(backend.locate('lease'));
    fs.rmSync(backend.locate('lease'));
    const stale = jest.spyOn(fs, 'statSync').mockReturnValue(cached);
    expect(await backend.stat('lease').finally(() => stale.mockRestore())).toBeUndefined();
  });
});
