import { meanCurve } from '../../src/report/mean-curve';
import { Repo } from '../support/repo';
import { event, tensor } from '../values/events';

/** Commits each set of files in turn, and returns the data of the page with its runs oldest first. */
async function reportOf(...filesByRun) {
  const repo = Repo.create();
  for (const [run, files] of filesByRun.entries()) await repo.commit(files, { meta: { lr: String(run) } });
  repo.ok('report', '--group-by', 'lr', '-o', 'report.html');
  const data = JSON.parse(/id="data">(.*?)<\/script>/.exec(repo.read('report.html'))[1]);
  const curvesOf = ({ curves }) => curves.map(({ source, yName, y }) => `${source} ${yName} ${y}`);
  return { ...data, curves: data.runs.reverse().map(curvesOf) };
}

test("Keras's event folders line up, and are preferred to a log of the hardware", async () => {
  const events = (last) => Buffer.concat([event(1, 'epoch_loss', tensor(9)), event(2, 'epoch_loss', tensor(last))]);
  const run = (n) => ({
    [`logs/2025-0${n}-01/train/events.out.tfevents.17000${n}.node${n}.1.v2`]: events(n),
    [`logs/2025-0${n}-01/validation/events.out.tfevents.17001${n}.node${n}.2.v2`]: events(n + 4),
    [`logs/2025-0${n}-01/gpu0_seed${n}.csv`]: 'step,watts\n1,5\n2,6\n',
    [`logs/2025-0${n}-01/rank0.csv`]: 'step,heat\n1,7\n2,8\n',
  });
  const { sources, curves, groupBy } = await reportOf(run(1), run(2));
  expect([sources, groupBy]).toEqual([['TensorBoard', 'gpu#_seed#.csv', 'rank0.csv'], ['meta.lr']]);
  expect(curves.map((all) => all.slice(2))).toEqual([
    ['TensorBoard train/epoch_loss 9,1', 'TensorBoard validation/epoch_loss 9,5'],
    ['TensorBoard train/epoch_loss 9,2', 'TensorBoard validation/epoch_loss 9,6'],
  ]);
});

test("MLflow's folders line up", async () => {
  const run = (n) => ({ [`mlruns/0/${`${n}a`.repeat(16)}/metrics/val/loss`]: `1700 9 0\n1701 ${n} 1\n` });
  expect((await reportOf(run(1), run(2))).curves).toEqual([['MLflow val/loss 9,1'], ['MLflow val/loss 9,2']]);
});

test('a mean curve interpolates within each run, and not past its end', () => {
  const resumed = [
    { x: [0, 2], y: [0, 100] },
    { x: [1, 1, 2], y: [50, 4, 4] },
  ];
  expect(meanCurve([[{ x: [0, 4], y: [0, 8] }], resumed, []])).toEqual({
    x: [0, 1, 2, 4],
    y: [0, 3, 4, 8],
    spread: [0, Math.SQRT2, 0, 0],
    counts: [2, 2, 2, 1],
  });
});

test("an earlier job's log is not drawn under a later commit", async () => {
  const run = (n) => ({ [`slurm-100${n}.out`]: `epoch 1 loss=9\nepoch 2 loss=${n}\n` });
  expect((await reportOf(run(1), run(2))).curves).toEqual([['slurm-#.out loss 9,1'], ['slurm-#.out loss 9,2']]);
});
