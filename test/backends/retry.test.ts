import { UploadCut } from '../../backends/backend';
import { restartIfCut, retry } from '../../backends/retry';
import { RetryingBackend } from '../../backends/retrying-backend';
import { VioError } from '../../src/base/errors';
import { expectFailure, streamOf } from './opening';

const busy = () => new VioError('transient', 'Busy.');

beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());

async function afterAnHour(promise) {
  promise.catch(() => {});
  await jest.advanceTimersByTimeAsync(3_600_000);
  return promise;
}

/** A backend whose calls hang until they are answered or cut. */
function hanging() {
  const calls = [];
  const hang = () => new Promise((resolve, reject) => calls.push({ resolve, reject }));
  const link = { mayPrompt: false, progress: () => 0, cut: jest.fn((error) => calls.at(-1)?.reject(error)) };
  return { calls, link, backend: new RetryingBackend({ address: 'far', get: hang, put: drain }, {}, link) };
}

async function drain(_key, body) {
  for await (const _piece of body);
}

test('only transient failures are tried again, and nested retries do not multiply', async () => {
  const refused = jest.fn().mockRejectedValue(new VioError('failed', 'No.'));
  await expectFailure(afterAnHour(retry(refused)), 'failed', /No/);
  expect(refused).toHaveBeenCalledTimes(1);
  const overloaded = jest.fn(() => Promise.reject(busy()));
  await expectFailure(afterAnHour(retry(() => retry(overloaded, { attempts: 3 }))), 'transient', /Busy/);
  expect(overloaded).toHaveBeenCalledTimes(3);
});

test('an abort ends the pause between attempts', async () => {
  const controller = new AbortController();
  const retrying = retry(() => Promise.reject(busy()), { signal: controller.signal });
  await jest.advanceTimersByTimeAsync(1);
  controller.abort('stop');
  await expect(retrying).rejects.toBe('stop');
});

test('a stream is offered again only if it was not touched', async () => {
  const put = jest.fn().mockRejectedValueOnce(busy());
  put.mockImplementation((key, body) => drain(key, body).then(() => Promise.reject(busy())));
  const backend = new RetryingBackend({ put }, {});
  await expectFailure(afterAnHour(backend.put('a', streamOf(Buffer.from('x')))), 'transient', /Busy/);
  expect(put).toHaveBeenCalledTimes(2);
});

test('an upload that is cut is started again, but not for ever, and no other failure is', async () => {
  const context = { warn: jest.fn() };
  const cut = jest.fn(() => Promise.reject(new UploadCut(busy())));
  await expectFailure(restartIfCut(context, cut), 'transient', /Busy/);
  const unreachable = jest.fn(() => Promise.reject(busy()));
  await expectFailure(restartIfCut(context, unreachable), 'transient', /Busy/);
  expect([cut, context.warn, unreachable].map(({ mock }) => mock.calls.length)).toEqual([5, 4, 1]);
});

test('a store that has answered is given more attempts than one that never has', async () => {
  const stat = jest.fn(() => Promise.reject(busy()));
  const backend = new RetryingBackend({ stat }, {}, hanging().link);
  await expectFailure(afterAnHour(backend.stat('a')), 'transient', /Busy/);
  expect(stat.mock.calls.length).toBeLessThan(8);
  stat.mockResolvedValueOnce(undefined);
  await backend.stat('a');
  stat.mockClear();
  await expectFailure(afterAnHour(backend.stat('a')), 'transient', /Busy/);
  expect(stat).toHaveBeenCalledTimes(10);
});

test('silence is cut', async () => {
  await expectFailure(afterAnHour(hanging().backend.get('a')), 'transient', /No answer from far for 15 s/);
});

test('a slow link and a slow stream are not cut, and no timer outlives a call', async () => {
  const { backend, link, calls } = hanging();
  async function* slow() {
    await new Promise((resolve) => setTimeout(resolve, 1_000_000));
    yield Buffer.from('x');
  }
  await afterAnHour(backend.put('a', slow()));
  link.progress = () => Math.floor(Date.now() / 30_000);
  setTimeout(() => calls[0].resolve('bytes'), 1_000_000);
  expect(await afterAnHour(backend.get('a'))).toBe('bytes');
  expect(link.cut).not.toHaveBeenCalled();
  expect(jest.getTimerCount()).toBe(0);
});
