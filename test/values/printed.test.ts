import { contentOf } from '../../src/base/content';
import { paramsOf } from '../../src/values/command-line';
import { readCurves } from '../../src/values/curves';
import { invocationOf } from '../../src/values/invocation';
import { readValues } from '../../src/values/values';
import { own, valuesOfFiles } from './support';

const metricsOf = async (printed) => own(await valuesOfFiles({}, { printed }));
const curvesOf = (text) => readCurves(contentOf('console', Buffer.from(text)), () => {}, true);

test.each([
  ['epoch 3 loss=0.12 val_acc: 0.95', { epoch: 3, loss: 0.12, val_acc: 0.95 }],
  ['Epoch [2/10], Step [100/600], Loss: 0.3', { epoch: 2, step: 100, Loss: 0.3 }],
  ['2025-03-31 12:00:01,123 - INFO - step=10 | loss=1e-3 | lr=3E-4', { step: 10, loss: 0.001, lr: 0.0003 }],
  ['step 100: train loss 2.25, val loss 2.5', { step: 100, train_loss: 2.25, val_loss: 2.5 }],
  [
    'train Loss: 0.3 Acc: 0.8\nval Loss: 0.4 Acc: 0.7',
    { train_loss: 0.3, train_acc: 0.8, val_loss: 0.4, val_acc: 0.7 },
  ],
  ['Test set: Average loss: 0.03, Accuracy: 9876/10000 (99%)', { test_average_loss: 0.03, test_accuracy: 0.9876 }],
  ['Mean squared error: 0.5\nFinal accuracy: 93.5%', { mean_squared_error: 0.5, accuracy: 93.5 }],
  ["loss: tensor(0.3, device='cuda:0', grad_fn=<Mean>) acc=np.float64(0.5)", { loss: 0.3, acc: 0.5 }],
  ['[9]\ttrain-rmse:0.5\teval-rmse:0.75', { 'train-rmse': 0.5, 'eval-rmse': 0.75 }],
  ['loss=1\nloss=nan', { loss: 'NaN' }],
  ['latency: 12.5 ms, throughput: 1,200 req/s', { latency_ms: 12.5, 'throughput_req/s': 1200 }],
  [
    "{'loss': 0.5, 'grad_norm': nan, 'ok': True, 'name': 'a b', 'epoch': 1.0}",
    { loss: 0.5, grad_norm: 'NaN', epoch: 1 },
  ],
  ['INFO {"step": 2, "eval": {"f1": 0.5}, "timestamp": 1700000000}', { step: 2, 'eval.f1': 0.5 }],
  ['\x1b[32mloss\x1b[0m=\x1b[1m0.25\x1b[0m', { loss: 0.25 }],
  ['Training:  50%|█████     | 5/10 [00:01<00:01,  4.20it/s, loss=0.5, acc=0.25]', { loss: 0.5, acc: 0.25 }],
  [
    'BenchmarkA-8 \t100\t 10 ns/op\t 4 B/op\nBenchmarkA-8 \t100\t 20 ns/op\t 4 B/op',
    { 'BenchmarkA.ns/op': 15, 'BenchmarkA.B/op': 4 },
  ],
  ['\uFEFFloss=0.5\r\n', { loss: 0.5 }],
  [Buffer.from('\uFEFFepoch 1 loss=0.5\r\n', 'utf16le'), { epoch: 1, loss: 0.5 }],
])('reads the printed %j', async (printed, metrics) => {
  expect(await metricsOf(printed)).toEqual(metrics);
});

test.each([
  'Started at 12:30:45 on 2025-03-31',
  'time: 12:30:45  date: 2025-03-31  ETA: 5s  elapsed: 00:01:23',
  'Listening on 127.0.0.1:8080, see http://localhost:6006/?run=3 or node7:29500',
  'Note: 3 files were skipped. Warning: 2 GPUs found',
  'Error: 404',
  'It ran on the 10000 test images: 54',
  'The answer is: 42',
  '  File "/work/train.py", line 12, in main\ntrain.py:12: UserWarning: slow',
  'Using device cuda:0, Python 3.11.7, CUDA Version: 12.2, pid=4242',
  'Loaded 60000 images in 3.5 seconds, to train for 10 epochs',
  'object at 0x7f3a2c, commit=3e56312, id: 80e5005, ip: 10.0.0.1',
])('%j gives no metrics', async (printed) => {
  expect(await metricsOf(printed)).toEqual({});
});

test("Keras's bar gives one point an epoch, from its last frame", async () => {
  const epoch = (number, loss) =>
    `Epoch ${number}/2\n\r 1/50 [>...] - ETA: 3s - loss: 9.0${'\b'.repeat(40)}\r50/50 [====] - 1s 5ms/step - loss: ${loss} - val_loss: ${loss + 1}\n`;
  const printed = epoch(1, 0.5) + epoch(2, 0.25);
  expect((await valuesOfFiles({}, { printed })).metrics).toMatchObject({ loss: 0.25, 'loss.max': 0.5, val_loss: 1.25 });
  expect((await curvesOf(printed))[0]).toEqual({ yName: 'loss', xName: 'epoch', x: [1, 2], y: [0.5, 0.25] });
});

test("one tqdm bar over a whole run gives a curve along the bar's count", async () => {
  const printed = [3, 2, 1].map((loss, at) => `\r 10%|#  | ${at + 1}/3 [00:01<00:02, 1.0it/s, loss=${loss}]`).join('');
  expect(await curvesOf(printed)).toEqual([{ yName: 'loss', xName: 'step', x: [1, 2, 3], y: [3, 2, 1] }]);
});

test('a long console has exact extremes, and a curve of bounded length that keeps its spike', async () => {
  const printed = Array.from(
    { length: 90_000 },
    (_, step) => `step ${step} loss=${step === 4321 ? 99 : 1 + (step % 7)}\n`,
  ).join('');
  expect((await valuesOfFiles({}, { printed })).metrics).toEqual({
    step: 89_999,
    loss: 1,
    'loss.min': 1,
    'loss.max': 99,
  });
  const [{ x, y }] = await curvesOf(printed);
  expect([x.length <= 2100, x[0], x.at(-1), x[y.indexOf(99)]]).toEqual([true, 0, 89_999, 4321]);
});

test('of a huge console the middle is skipped, and no value is given that may have changed there', async () => {
  const block = Buffer.from(`loss=1 warmup=2 ${'.'.repeat(1007)}\n`.repeat(1024));
  const [size, ending] = [1024 * block.length, Buffer.from(`${'\n'.repeat(block.length - 9)}loss=0.5\n`)];
  const blank = Buffer.alloc(block.length, '\n');
  const read = jest.fn(async (offset, length) =>
    (offset < size / 2 ? block : offset + length < size ? blank : ending).subarray(0, length),
  );
  const { metrics } = await readValues(
    { files: [], scope: '', current: '', console: { path: '', size, read } },
    () => {},
  );
  expect([metrics, read.mock.calls.length < 50]).toEqual([{ loss: 0.5 }, true]);
});

test('a file beats the console, a flag beats a file, and an echo of a flag is no metric', async () => {
  const values = await valuesOfFiles(
    { 'out/results.json': '{"Loss": 0.123456}', 'out/args.json': '{"weight_decay": 0, "depth": 2}' },
    {
      printed: "Namespace(lr=9, name='a, b', n=None)\nlr=0.1 loss=0.12 acc=0.5",
      command: ['./train', '--lr', '0.1', '--weight-decay=1'],
    },
  );
  expect(own(values)).toEqual({ Loss: 0.123456, acc: 0.5 });
  expect(own(values, 'params')).toEqual({
    lr: 0.1,
    'weight-decay': 1,
    weight_decay: 1,
    depth: 2,
    name: 'a, b',
    n: null,
  });
});

test.each([
  ['./train --lr 0.01 --wd=1e-3 depth=4 +opt.beta=0.9', { lr: 0.01, wd: 0.001, depth: 4, 'opt.beta': 0.9 }],
  ['python -u train.py data.csv --amp --shift -1 -b 32 --tag 007', { amp: true, shift: -1, b: 32, tag: '007' }],
  ['python -m pkg.train --sizes 64 128 --ckpt 80e5005', { sizes: '[64,128]', ckpt: '80e5005' }],
  ['uv run --python 3.12 python train.py --lr 1', { lr: 1 }],
  ['srun -n 1 --gres=gpu:1 env SEED=3 ./train --lr 1', { SEED: 3, lr: 1 }],
  ['torchrun --nproc_per_node 2 train.py --lr 1', { lr: 1 }],
  ['timeout 60 mytool --lr 1', { lr: 1 }],
  [['bash', '-c', 'cd src && python train.py --lr 1 --name "a b" > log'], { lr: 1, name: 'a b' }],
  [['sh', '-c', 'echo lr=1 > params.txt'], {}],
])('the parameters of %j', (command, params) => {
  expect(Object.fromEntries(paramsOf(Array.isArray(command) ? command : command.split(' ')))).toEqual(params);
});

test.each(['uv run train.py', 'env A=1 python3 -u train.py', 'srun -n 1 conda run -n ml python train.py'])(
  'the script of %s',
  (command) => expect(invocationOf(command.split(' ')).script).toBe('train.py'),
);

test('secrets in flags stay out of the parameters', async () => {
  const command = [
    './train',
    '--api-key',
    'x',
    '--hf_token=y',
    '--token',
    '123',
    'db=postgres://a:b@c/d',
    '--max-tokens',
    '5',
  ];
  expect((await valuesOfFiles({}, { command })).params).toEqual({ 'max-tokens': 5 });
});
