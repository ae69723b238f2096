import { contentOf } from '../../src/base/content';
import { buildReport, isReportFile } from '../../src/report/report';
import { snapshotAt } from '../query/snapshots';
import { MiB, noise } from '../support/random';
import { file } from './sweep';

async function build(...filesByRun) {
  const warnings = [];
  const runs = filesByRun.map((files, at) => ({ snapshot: snapshotAt(at), label: `${at}`, files }));
  const html = await buildReport(runs, { title: 'Report', warn: (message) => warnings.push(message) });
  return { html, warnings, ...JSON.parse(/id="data">(.*?)<\/script>/.exec(html)[1]) };
}

test('takes series and figures', () => {
  expect(['a.CSV', 'a.jsonl', 'a/b.png', 'a.svg', 'a.json', 'a.html', 'csv'].filter(isReportFile)).toHaveLength(5);
});

test('thins a long curve, keeping its ends and its spike', async () => {
  const rows = Array.from({ length: 20_000 }, (_, step) => `{"loss": ${step === 7777 ? 99 : 1}, "step": ${step}}\n`);
  const [curve] = (await build([file('a.jsonl', rows.join(''))])).runs[0].curves;
  expect(curve.x.length).toBeLessThanOrEqual(600);
  expect([curve.xName, curve.x[0], curve.x.at(-1), curve.x[curve.y.indexOf(99)]]).toEqual(['step', 0, 19_999, 7777]);
});

test('samples a huge series from end to end', async () => {
  const rows = Array.from({ length: 300_000 }, (_, step) => `${step},0.123456789012\n`);
  const { runs, warnings } = await build([file('a.csv', `step,loss\n${rows.join('')}`)]);
  expect(runs[0].curves[0].x.at(-1)).toBe(299_999);
  expect(warnings).toEqual([expect.stringMatching(/sampled/)]);
});

test('plots neither holes nor tables without an order', async () => {
  const { runs } = await build([
    file('a.csv', 'epoch,loss\n1,3\n2,\n3,NaN\n4,1\n'),
    file('people.csv', 'age,height\n9,1\n3,2\n'),
  ]);
  expect(runs[0].curves).toEqual([{ source: 'a.csv', xName: 'epoch', yName: 'loss', x: [1, 4], y: [3, 1] }]);
});

test('embeds equal figures once, and names what it leaves out', async () => {
  const broken = { path: 'c.png', size: 1, read: () => Promise.reject(new Error('damaged')) };
  const { images, runs, warnings } = await build(
    [file('a.png', 'x'), contentOf('b.png', noise(5 * MiB))],
    [file('a.png', 'x'), broken],
  );
  expect(images).toHaveLength(1);
  expect(runs.map((run) => run.figures)).toEqual(Array(2).fill([{ path: 'a.png', image: 0 }]));
  expect(warnings).toEqual(['Left out 1 figure over 4.0 MiB.', 'Left out c.png: damaged.']);
});

test('stops embedding figures at the budget', async () => {
  const { images, warnings } = await build(
    ...Array.from({ length: 14 }, (_, at) => [contentOf('a.png', noise(4 * MiB, at))]),
  );
  expect(images).toHaveLength(12);
  expect(warnings).toEqual([expect.stringMatching(/2 figures past the report's 48 MiB/)]);
});

test("carries uPlot's licence", async () => {
  expect((await build()).html).toMatch(/uplot [\d.]+ \(MIT\).*Copyright .*Leon Sorokin/s);
});
