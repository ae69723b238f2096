import { paramsOf } from '../../src/values/command-line';
import { own, valuesOfFiles } from './support';

const json = JSON.stringify;
const lines = (length, line) => `${Array.from({ length }, (_, at) => line(at)).join('\n')}\n`;

test.each([
  ["[100]\ttraining's auc: 0.99\tvalid_1's auc: 0.85", { training_auc: 0.99, valid_1_auc: 0.85 }],
  ['Epoch: [0][10/50]\tLoss 6.9 (7.0)\nTest: [0/19]\tLoss 5.1 (5.2)', { epoch: 0, Loss: 6.9, test_loss: 5.1 }],
  [
    'size: 654741 bytes\nElapsed time: 1.5 seconds\nR^2 = 0.997',
    { size_bytes: 654741, elapsed_time_seconds: 1.5, 'R^2': 0.997 },
  ],
  ['Val: loss=0.5 | Train: loss=0.3', { val_loss: 0.5, loss: 0.3 }],
  ["{'split': 'train', 'loss': 0.3}\n{'split': 'val', 'loss': 0.5}", { train_loss: 0.3, val_loss: 0.5 }],
  ['Accuracy on the test set: 0.9\nAccuracy (train): 1.0', { test_accuracy: 0.9, train_accuracy: 1 }],
  ['│   test_acc   │   0.97   │\n| loss     | 6.5    |\n| n_envs | 4.0 |', { test_acc: 0.97, loss: 6.5 }],
  ['  eval_accuracy     =     0.85\n  eval_runtime      = 0:00:01.23', { eval_accuracy: 0.85 }],
  ['loss=-0.5 Δloss=0.1 précision: 0.9 R^2: 0.7', { loss: -0.5, Δloss: 0.1, précision: 0.9, 'R^2': 0.7 }],
  ['loss=0.3\n  File "a.py", line 3, in f\n    loss = 0\n  File "b.py", line 9\n    f(acc=1)', { loss: 0.3 }],
  ['acc=0.5\na.py:3: UserWarning: slow\n  acc = 0', { acc: 0.5 }],
  ['val_loss=0.3,file=m1.pt\nSaved epoch=3-val_loss=0.12.ckpt', { val_loss: 0.3 }],
  ['(fc): Linear(in_features=512, out_features=10)\nResult(n=3, loss=0.5) (lr=0.1)', { loss: 0.5, lr: 0.1 }],
  ['loss: [0.3, 0.5]\nacc: 0,91\ngpus=0,1\nlr=1 error: [0.25]', { lr: 1, error: 0.25 }],
])('reads the printed %j', async (printed, metrics) => {
  expect(own(await valuesOfFiles({}, { printed }))).toEqual(metrics);
});

test.each([
  [{ 'results.csv': ',f1\n0,0.5\n1,0.7\nmacro avg,0.6\n' }, { '0.f1': 0.5, '1.f1': 0.7, 'macro avg.f1': 0.6 }],
  [{ 'results.csv': 'seed,acc\n1,1\n2,2\n' }, { acc: 1.5, 'seed1.acc': 1, 'seed2.acc': 2 }],
  [
    { 'results.csv': 'model,dataset,acc\nsvm,a,1\nsvm,b,2\n' },
    { 'a.model': 'svm', 'a.acc': 1, 'b.model': 'svm', 'b.acc': 2 },
  ],
  [{ 'history.csv': 'epoch,loss\n1,3\n2,1\nmean,2\n' }, { epoch: 2, loss: 1 }],
  [
    { 'history.csv': `step,mode,loss\n${lines(20, (at) => `${at},train,1`)}19,val,2\n` },
    { step: 19, 'train.loss': 1, 'val.loss': 2 },
  ],
  [{ 'history.json': json({ loss: { 0: 3, 1: 2 } }) }, { step: 1, loss: 2 }],
  [{ 'results.json': json({ epoch_1: { loss: 3 }, epoch_2: { loss: 2 } }) }, { epoch: 2, loss: 2 }],
  [{ 'results.json': json({ f1: { 0: 3, 1: 2 } }) }, { 'f1.0': 3, 'f1.1': 2 }],
  [{ 'acc_20250331_1200.txt': '0.9\n' }, { acc: 0.9 }],
  [
    { 'train_results_2025-03-31.json': '{"acc":1}', 'test_results_2025-03-31.json': '{"acc":2}' },
    { 'train_results.json:acc': 1, 'test_results.json:acc': 2 },
  ],
  [
    { 'results_seed1234.json': '{"acc":1}', 'results_seed5678.json': '{"acc":2}' },
    { 'results_seed1234.json:acc': 1, 'results_seed5678.json:acc': 2 },
  ],
  [
    { 'logs/brave-fox/history.json': '{"loss":[2,1]}', 'out/brave-fox/results.json': '{"acc":2}' },
    { 'logs/loss': 1, 'out/acc': 2 },
  ],
  [{ 'data/bench.json': json([{ command: 'ls', mean: 1 }]) }, { 'ls.mean': 1 }],
  [{ 'data/students.csv': `name,score\n${lines(30, (at) => `p${at},${at}`)}` }, {}],
  [{ 'stocks.csv': `open,return\n${lines(30, (at) => `${at % 3},0.${at}`)}` }, {}],
  [{ 'scores.csv': `user,item,score\n${lines(30, (at) => `${at % 7},${at % 3},0.${at}`)}` }, {}],
  [{ 'submission.csv': `PassengerId,score\n${lines(30, (at) => `${at},0.${at}`)}` }, {}],
])('files, case %#', async (files, metrics) => {
  const values = await valuesOfFiles(files);
  expect([own(values), values.warnings]).toEqual([metrics, []]);
});

test("a table of seeds keeps the first release's key for its last seed", async () => {
  const { metrics } = await valuesOfFiles({ 'metrics.csv': 'seed,acc\n1,1\n2,2\n' });
  expect(metrics).toMatchObject({ seed: 2, acc: 1.5 });
});

test("Java's own options are no parameters", () => {
  expect([...paramsOf(['java', '-Xmx4g', '-jar', 'bench.jar', '--size', '3'])]).toEqual([['size', 3]]);
});
