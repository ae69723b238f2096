import { contentOf } from '../../src/base/content';
import { snapshotAt } from '../query/snapshots';

export const file = (path, text) => contentOf(path, Buffer.from(text));

/** Runs whose loss is lowest at a middling rate. Every 50th failed and has no results. */
export function sweep(length) {
  return Array.from({ length }, (_, at) => {
    const [lr, depth] = [Number((10 ** (-4 + (3 * at) / length)).toPrecision(3)), 2 + (at % 4)];
    const floor = 0.02 + (Math.log10(lr) + 2.2) ** 2 / 8 + 0.05 / depth;
    const lossAt = (step) => floor + 3 * Math.exp(-step / (60 + 200 * floor)) + (1 + Math.sin(step * step + at)) / 300;
    const rows = Array.from({ length: 1000 }, (_, step) => `${step},${lossAt(step)},${1 / (1 + lossAt(step))}\n`);
    const svg = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 400 200"><circle cx="200" cy="100" r="${20 + 100 * floor}" fill="teal"/></svg>`;
    const exitCode = Number(at % 50 === 49);
    const snapshot = snapshotAt(at, {
      message: `sweep ${at}`,
      tags: at === 120 ? ['baseline'] : [],
      params: { lr, depth, optimizer: ['adam', 'sgd', 'lion'][at % 3], batch: 32 },
      metrics: exitCode ? {} : { loss: floor, accuracy: 1 / (1 + floor) },
      run: { command: ['./train'], exitCode, seconds: 60 + depth, env: {}, outputs: [] },
    });
    const files = exitCode ? [] : [file('metrics.csv', `step,loss,accuracy\n${rows.join('')}`), file('fit.svg', svg)];
    return { snapshot, label: `9f3c2ab#${Date.parse(snapshot.time) / 1000}`, files };
  });
}
