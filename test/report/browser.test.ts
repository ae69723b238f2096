import { existsSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { columnAt } from '../../src/query/resolve';
import { buildReport } from '../../src/report/report';
import { snapshotAt } from '../query/snapshots';
import { scratch } from '../support/scratch';
import { file, sweep } from './sweep';

const onPath = process.env.PATH.split(delimiter).flatMap((folder) =>
  ['chromium', 'chromium-browser'].map((name) => join(folder, name)),
);
const executablePath = process.env.VIO_TEST_CHROMIUM ?? onPath.find(existsSync);
if (!executablePath) {
  const message = 'The browser tests need Chromium: apt-get install chromium, or set VIO_TEST_CHROMIUM to its path.';
  if (process.env.CI === 'true') throw new Error(message);
  process.stderr.write(`Skipped. ${message}\n`);
}

(executablePath ? describe : describe.skip)('the report in Chromium', () => {
  let browser = null;
  let page = null;
  let incidents = [];

  beforeAll(async () => {
    const args = [
      '--disable-gpu',
      '--disable-quic',
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
    ];
    browser = await chromium.launch({ executablePath, args });
  });
  afterAll(() => browser?.close());
  afterEach(async () => {
    await page.close();
    expect(incidents).toEqual([]);
  });

  async function open(runs, title = 'Sweep', { groupBy = [], ...options } = {}) {
    const path = join(scratch(), 'report.html');
    writeFileSync(
      path,
      await buildReport(runs, { title, groupBy: groupBy.map((key) => columnAt(key)), warn: () => {} }),
    );
    const url = pathToFileURL(path).href;
    incidents = [];
    page = await browser.newPage(options);
    page.on('pageerror', (error) => incidents.push(error.stack));
    page.on('console', (message) => incidents.push(message.text()));
    page.on(
      'request',
      (request) => request.url() === url || request.url().startsWith('data:') || incidents.push(request.url()),
    );
    await page.goto(url);
  }

  const messages = () => page.locator('#runs tbody td:nth-child(3)').allTextContents();
  const traces = (id) => page.locator(`#${id} .plot`).first().getAttribute('data-traces');

  test('200 runs can be sorted, filtered and chosen', async () => {
    await open(sweep(200));
    expect(await messages()).toHaveLength(200);
    expect((await messages())[0]).toBe('sweep 119');
    expect([await traces('scatter'), await traces('curves')]).toEqual(['196', '196']);
    expect(await page.locator('#figures img').count()).toBe(3);

    await page.getByTitle('params.lr').click();
    expect((await messages())[0]).toBe('sweep 0');
    await page.getByTitle('params.lr').click();
    expect((await messages())[0]).toBe('exit 1sweep 199');

    await page.getByLabel('Filter runs').fill('adam lr < 0.00012');
    expect(await messages()).toEqual(['sweep 3', 'sweep 0']);
    expect(await traces('scatter')).toBe('2');
    await page.getByText('Choose none').click();
    await page.locator('tbody input').first().check();
    await page.getByLabel('Other runs in grey').uncheck();
    expect(await traces('curves')).toBe('1');
    expect(await page.locator('figcaption').allTextContents()).toEqual([expect.stringMatching(/sweep 3$/)]);
  });

  test('groups get a mean curve with a band, and can be changed in the page', async () => {
    const runs = [0.1, 0.2].flatMap((lr) =>
      [1, 2, 3, 50].map((seed) => ({
        label: `id-${lr}-${seed}`,
        snapshot: snapshotAt(seed + 1000 * lr, {
          message: '',
          params: { lr, seed },
          metrics: { acc: 100 * lr + seed },
          run: { command: [], exitCode: Number(seed === 50), seconds: 1 },
        }),
        files: [],
        console: file('console', [1, 2, 3].map((epoch) => `epoch ${epoch} acc=${100 * lr + seed}\n`).join('')),
      })),
    );
    await open(runs, 'Study', { groupBy: ['params.lr'] });
    const legend = () => page.locator('#curves .legend .run').allTextContents();
    expect([await legend(), await traces('curves')]).toEqual([['lr=0.2', 'lr=0.1'], '2']);
    expect(await page.locator('#groups tbody tr').first().innerText()).toMatch(/lr=0.2\s+3\s+22 ± 1\s/);

    // The axis spans 11 to 23 and a margin, so each band of ±1 covers about a seventh of the plot's height.
    const shareInBands = await page.locator('#curves canvas').evaluate((canvas) => {
      const { data } = canvas.getContext('2d').getImageData(0.4 * canvas.width, 0, 1, canvas.height);
      const isBand = (alpha, at) => at % 4 === 3 && alpha === 0x2e;
      return data.filter(isBand).length / document.querySelector('#curves .u-over').clientHeight;
    });
    expect(shareInBands).toBeCloseTo(2 / 7, 1);

    await page.getByLabel('Single runs in grey').check();
    expect(await traces('curves')).toBe('10');
    await page.locator('#groups').getByLabel('seed').check();
    expect((await legend()).slice(0, 2)).toEqual(['lr=0.2 seed=3', 'lr=0.2 seed=2']);
    for (const name of ['lr', 'seed']) await page.locator('#groups').getByLabel(name).uncheck();
    expect(await legend()).toEqual(['lr=0.2 seed=50', 'lr=0.1 seed=50', 'lr=0.2 seed=3']);
  });

  test('axes are labelled, on log scales too', async () => {
    await open(sweep(20));
    await page.evaluate(() => {
      window.labels = [];
      CanvasRenderingContext2D.prototype.fillText = (text) => window.labels.push(text);
    });
    await page.getByText('Choose none').click();
    expect(await page.evaluate(() => window.labels)).toEqual(expect.arrayContaining(['0.001', '0.01', '0.4', '400']));
  });

  test('a dot names its run and chooses it; a drag zooms', async () => {
    await open(sweep(3));
    await page.getByLabel('Filter runs').fill('sgd');
    await page.getByLabel('Against', { exact: true }).selectOption('params.optimizer');
    const plot = page.locator('#scatter .u-over');
    await plot.hover();
    expect(await page.locator('#scatter .tip').innerText()).toMatch(/sweep 1.*params.optimizer: sgd/s);
    await plot.click();
    expect(await page.getByRole('status').textContent()).toBe('1 of 3 shown, 2 chosen');

    const picture = () => page.locator('#scatter canvas').evaluate((canvas) => canvas.toDataURL());
    const whole = await picture();
    await plot.dragTo(plot, { sourcePosition: { x: 20, y: 20 }, targetPosition: { x: 200, y: 100 }, steps: 4 });
    expect((await picture()) === whole).toBe(false);
    await plot.dblclick({ position: { x: 20, y: 20 } });
    expect((await picture()) === whole).toBe(true);
  });

  test.each([false, true])('markup stays text (policy switched off: %s)', async (bypassCSP) => {
    const markup = "</title></script><!--<img src=x onerror=console.log('ran')><script>console.log('ran')</script>";
    const svg = `<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9" onload="console.log('ran')"><script>console.log('ran')</script><image href="beside.png"/></svg>`;
    const runs = [1, 2].map((n) => ({
      label: markup,
      snapshot: snapshotAt(n, {
        message: markup,
        tags: [markup],
        meta: { [markup]: markup + n, ['__proto__']: markup },
        metrics: { [markup]: n },
      }),
      files: [
        file(`${markup}.svg`, svg),
        file(`${markup}.csv`, `step,${markup}\n1,2\n2,3\n`),
        file(`${markup}.jsonl`, '{'),
      ],
    }));
    await open(runs, markup, { bypassCSP, groupBy: [`meta.${markup}`] });
    await page.locator('#figures button').first().click();
    expect(await page.locator('dialog img').evaluate((image) => image.decode().then(() => image.naturalWidth))).toBe(9);
    expect(await page.title()).toBe(markup);
    expect(await page.locator('h3').allTextContents()).toEqual([markup, `${markup}.svg`]);
    expect(await messages()).toEqual([markup + markup, markup + markup]);
    expect(await page.locator('script').count()).toBe(2);
  });

  test('draws extreme values, and a report without any', async () => {
    const values = [1e-320, 1e299, -1e308, 0, 'NaN', 'Infinity'];
    const series = (value) => [file('a.csv', `step,loss,flat\n1,1e-300,5\n2,${value},5\n3,1,5\n`)];
    await open(
      values.map((loss, at) => ({
        label: `${at}`,
        snapshot: snapshotAt(at, { params: { at }, metrics: { loss } }),
        files: series(loss),
      })),
    );
    for (const log of await page.getByLabel('log', { exact: true }).all()) await log.click();
    expect(await page.locator('canvas').count()).toBe(3);
    expect(incidents).toEqual([]);
    await page.close();
    await open([{ label: 'a', snapshot: snapshotAt(0), files: [] }]);
    expect(await messages()).toEqual(['run 0']);
  });
});
