import { own, valuesOfFiles } from './support';

const json = JSON.stringify;
const many = (length, item) => Array.from({ length }, (_, at) => item(at));

test.each([
  [
    'metrics.json',
    '[{"benchmark":"a","params":{"n":"10"},"primaryMetric":{"score":1}},{"benchmark":"b","primaryMetric":{"score":99}}]',
    { 'a.primaryMetric.score': 1, 'b.primaryMetric.score': 99 },
  ],
  [
    'metrics.json',
    json({ benchmarks: many(17, (at) => ({ name: `b${at}`, mean: at })) }),
    Object.fromEntries(many(17, (at) => [`b${at}.mean`, at])),
  ],
  [
    'metrics.json',
    json({
      log_history: [
        ...many(16, (step) => ({ step, loss: 1 })),
        { step: 16, eval_loss: 0.4 },
        { step: 16, train_runtime: 9 },
      ],
    }),
    { step: 16, loss: 1, eval_loss: 0.4, train_runtime: 9 },
  ],
  [
    'metrics.csv',
    'model,accuracy,f1\nsvm,0.91,0.90\nbaseline,0.50,\n',
    { 'svm.accuracy': 0.91, 'svm.f1': 0.9, 'baseline.accuracy': 0.5 },
  ],
  ['metrics.csv', 'step,metric,value\n2,loss,0.3\n2,acc,0.8\n', { step: 2, loss: 0.3, acc: 0.8 }],
  [
    'metrics.csv',
    'step,split,metric,value\n1,train,loss,3\n1,val,loss,4\n',
    { step: 1, 'train.loss': 3, 'val.loss': 4 },
  ],
  ['metrics.csv', 'epoch,loss,acc\n1,0.9,0.5\nepoch,acc,loss\n1,0.8,0.3\n', { epoch: 1, loss: 0.3, acc: 0.8 }],
  ['metrics.csv', 'epoch,val_loss\n1,0.6\n2,NA\n', { epoch: 2, val_loss: 0.6 }],
  ['metrics.jsonl', '{"epoch":1,"val_loss":0.6}\n{"epoch":2,"val_loss":null}\n', { epoch: 2, val_loss: 0.6 }],
  ['metrics.txt', 'Epoch 2, loss: 0.3, acc: 0.8\n', { epoch: 2, loss: 0.3, acc: 0.8 }],
  [
    'metrics.yaml',
    'a: 93.5%\nb: tensor(0.3)\nc: 1_000_000\nd: 80e5005\ne: 1e5\n',
    { a: 93.5, b: 0.3, c: 1e6, d: '80e5005', e: 1e5 },
  ],
  [
    'history.csv',
    'epoch,phase,loss\n1,train,3\n1,val,4\n2,train,1\n2,val,2\n',
    { epoch: 2, 'train.loss': 1, 'val.loss': 2 },
  ],
  ['history.csv', 'epoch,checkpoint,loss\n1,a.pt,3\n2,b.pt,2\n', { epoch: 2, checkpoint: 'b.pt', loss: 2 }],
  ['History.JSON', json({ loss: [3, 2], val_loss: [4, null] }), { loss: 2, val_loss: 4 }],
  ['metrics.json', json({ loss: { steps: [0, 1], values: [5, 4], timestamps: ['a', 'b'] } }), { loss: 4 }],
  [
    'results.csv',
    'algorithm,size,seconds\nquick,10,1\nquick,100,9\nheap,10,2\n',
    { 'quick[size=10].seconds': 1, 'quick[size=100].seconds': 9, 'heap.size': 10, 'heap.seconds': 2 },
  ],
  [
    'b.json',
    json({
      context: { cpus: 4 },
      benchmarks: [1, 3].map((real_time, repetition_index) => ({
        name: 'f',
        repetition_index,
        iterations: 9,
        real_time,
      })),
    }),
    { 'f.repetition_index': 0.5, 'f.iterations': 9, 'f.real_time': 2 },
  ],
  ['b.json', json({ results: [{ command: 'sleep 1', mean: 1.5, times: [1, 2] }] }), { 'sleep 1.mean': 1.5 }],
  ['results.csv', 'model,acc\nsvm,1\n,2\ntree,3\n', { 'svm.acc': 1, 'unnamed.acc': 2, 'tree.acc': 3 }],
  ['cv_results.csv', 'fold,acc\n1,1\n2,2\n', { acc: 1.5, 'fold1.acc': 1, 'fold2.acc': 2 }],
  ['out.json', json({ metrics: { acc: 1 }, config: { lr: 2 } }), { acc: 1 }],
  ['b.json', json({ files: [{ groups: [{ benchmarks: [{ name: 'x', mean: 1 }] }] }] }), { 'x.mean': 1 }],
  ['eval.json', '{"accuracy": 0.5, "n": 3}', { accuracy: 0.5, n: 3 }],
  ['results.txt', 'All went well.\nTest accuracy: 0.5\n', { test_accuracy: 0.5 }],
  ['train.log', 'epoch 1 loss=0.5\n', { epoch: 1, loss: 0.5 }],
])('%s %s', async (path, text, metrics) => {
  const values = await valuesOfFiles({ [path]: text });
  expect([own(values), values.warnings]).toEqual([metrics, []]);
});

test("a list of named things has no key that mixes two of them, and an item's settings are parameters", async () => {
  const values = await valuesOfFiles({
    'metrics.json': '[{"name":"a","params":{"n":10},"score":1},{"name":"b","score":9}]',
  });
  expect([values.metrics, values.params]).toEqual([{ 'a.score': 1, 'b.score': 9 }, { 'a.n': 10 }]);
});

test.each([
  ['results.csv', `id,label,prediction\n${many(30, (at) => `${at},1,0`).join('\n')}\n`],
  ['scores.csv', `sample_id,score\n${many(30, (at) => `${at},0.5`).join('\n')}\n`],
  ['test_results.json', json(many(30, (at) => ({ text: `t${at}`, score: at })))],
  ['results.jsonl', many(30, (at) => json({ prompt: `p${at}`, answer: 'x', score: 1 })).join('\n')],
  ['scores.json', json(Object.fromEntries(many(400, (at) => [`doc${at}`, at])))],
  ['iris.csv', 'length,width,species\n1,2,a\n2,3,b\n'],
  ['results.csv', `a,b\n${many(30, (at) => `${at % 7},${at % 3}`).join('\n')}\n`],
  ['vocab.json', '{"loss": 4}'],
  ['results.txt', 'Nothing to see here.\n'],
  ['params.conf', 'Just some words\n'],
  ['paper.log', 'This is pdfTeX\nbadness=10000\n'],
])('%s is data or prose, and gives neither values nor a warning', async (path, text) => {
  expect(await valuesOfFiles({ [path]: text })).toEqual({ metrics: {}, params: {}, warnings: [] });
});

test('a series gives its last, least and greatest value', async () => {
  const { metrics } = await valuesOfFiles({ 'history.csv': 'epoch,loss\n1,3\n2,1\n3,2\n' });
  expect(metrics).toEqual({ epoch: 3, loss: 2, 'loss.min': 1, 'loss.max': 3 });
});

test("a tokenizer's markers are no secrets, and a tool's own section is no parameter", async () => {
  const config = 'think_token: {value: <think>}\nlr: {value: 1, desc: null}\n_wandb: {value: {host: h}}\n';
  const values = await valuesOfFiles({ 'wandb/run-20250331_1200-ab12cd34/files/config.yaml': config });
  expect(own(values, 'params')).toEqual({ think_token: '<think>', lr: 1 });
  expect(Object.keys(values.params).join()).not.toContain('_wandb');
});

const ID = '0123456789abcdef'.repeat(2);

test.each([
  [
    { 'runs/a/history.csv': 'epoch,loss\n1,2\n', 'runs/a/eval/metrics.json': '{"acc":1}', 'config.yaml': 'lr: 1' },
    'runs/a',
    { epoch: 1, loss: 2, 'eval/acc': 1 },
    { lr: 1 },
  ],
  [
    { [`mlruns/0/${ID}/metrics/val/mse`]: '17 0.9 0\n18 0.5 1\n', [`mlruns/0/${ID}/params/alpha`]: '0.4' },
    `mlruns/0/${ID}`,
    { 'val/mse': 0.5 },
    { alpha: 0.4 },
  ],
  [
    {
      'outputs/2025-03-31/12-00-00/.hydra/config.yaml': 'lr: 1',
      'outputs/2025-03-31/12-00-00/.hydra/hydra.yaml': 'loss: 1',
    },
    'outputs/2025-03-31/12-00-00',
    {},
    { lr: 1 },
  ],
  [
    { 'results.json': '{"acc":1}', 'logs/20250331-1200/history.csv': 'epoch,loss\n1,2\n' },
    '',
    { acc: 1, epoch: 1, loss: 2 },
    {},
  ],
  [
    {
      'out/checkpoint-500/trainer_state.json': '{"best_metric":1}',
      'out/checkpoint-1000/trainer_state.json': '{"best_metric":2}',
    },
    'out',
    { best_metric: 2 },
    {},
  ],
  [{ 'cv/1/metrics.json': '{"acc":1}', 'cv/2/metrics.json': '{"acc":2}' }, 'cv', { '1/acc': 1, '2/acc': 2 }, {}],
  [
    {
      'out/eval_results.json': '{"wer":1}',
      'out/trainer_state.json': '{"log_history":[{"step":1,"wer":3},{"step":2,"wer":2}]}',
    },
    'out',
    { wer: 1, 'trainer_state.json:wer': 2, step: 2 },
    {},
  ],
  [
    { 'train_results.json': '{"acc":1}', 'test_results.json': '{"acc":2}' },
    '',
    { 'train_results.json:acc': 1, 'test_results.json:acc': 2 },
    {},
  ],
])('the run folder and the keys of %j', async (files, runFolder, metrics, params) => {
  const values = await valuesOfFiles(files);
  expect([values.runFolder, own(values), own(values, 'params')]).toEqual([runFolder, metrics, params]);
});
