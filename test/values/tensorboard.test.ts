import { event, field, simple, tensor } from './events';
import { own, valuesOfFiles } from './support';

const image = field(4, Buffer.alloc(200_000));
const EVENTS = Buffer.concat([
  event(1, 'a/loss', simple(0.3)),
  event(1, 'image', image),
  event(200, 'acc', tensor(0.7)),
  event(200, 'a/loss', simple(0.1)),
]);
const read = (bytes) => valuesOfFiles({ 'runs/x/events.out.tfevents.1700000000.host.1': bytes });

test('reads scalars of both kinds, and passes over images', async () => {
  expect((await read(EVENTS)).metrics).toMatchObject({ 'a/loss': 0.1, 'a/loss.max': 0.3, acc: 0.7 });
});

test.each([1, 10, 30])('an end that lacks %i bytes is no problem', async (missing) => {
  const values = await read(EVENTS.subarray(0, -missing));
  expect([own(values), values.warnings]).toEqual([{ 'a/loss': 0.3, acc: 0.7 }, []]);
});

test('a damaged event is not believed', async () => {
  const damaged = Buffer.from(EVENTS);
  damaged[damaged.length - 6] ^= 1;
  const values = await read(damaged);
  expect([own(values)['a/loss'], values.warnings]).toEqual([0.3, [expect.stringContaining('damaged at byte')]]);
});
