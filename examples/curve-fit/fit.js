// Fits a polynomial to noisy points by gradient descent. It knows nothing of vio.
// Usage: node fit.js [--degree N] [--lr RATE] [--out FOLDER]
const { mkdirSync, writeFileSync } = require('node:fs');
const { parseArgs } = require('node:util');

const text = (fallback) => ({ type: 'string', default: fallback });
const { values } = parseArgs({ options: { degree: text('3'), lr: text('0.1'), out: text('.') } });
const params = { degree: Number(values.degree), lr: Number(values.lr), steps: 400 };

let seed = 7;
function noise() {
  seed = (seed * 16807) % 2147483647;
  return seed / 2147483647 - 0.5;
}

function sample(count) {
  const xs = Array.from({ length: count }, (_, number) => (2 * number) / (count - 1) - 1);
  return xs.map((x) => ({ x, y: Math.sin(4 * x) + 0.4 * noise() }));
}

const [train, test] = [sample(24), sample(101)];
let weights = new Array(params.degree + 1).fill(0);
const basis = (x) => weights.map((_, order) => Math.cos(order * Math.acos(x)));
const predict = (x) => basis(x).reduce((sum, term, order) => sum + term * weights[order], 0);
const mean = (points, of) => points.reduce((sum, point) => sum + of(point), 0) / points.length;
const lossOn = (points) => mean(points, ({ x, y }) => (predict(x) - y) ** 2);

const history = ['step,train_loss,test_loss'];
for (let step = 0; step < params.steps; step++) {
  history.push([step, lossOn(train).toFixed(6), lossOn(test).toFixed(6)].join());
  const slope = (order) => mean(train, ({ x, y }) => 2 * (predict(x) - y) * basis(x)[order]);
  weights = weights.map((weight, order) => weight - params.lr * slope(order));
}

const at = (x, y) => [(160 + 150 * x).toFixed(1), (100 - 65 * y).toFixed(1)];
const dots = train.map(({ x, y }) => at(x, y)).map(([cx, cy]) => `<circle cx="${cx}" cy="${cy}" r="2.5" fill="#888"/>`);
const curve = test.map(({ x }) => at(x, predict(x))).join(' ');
const metrics = { loss: Number(lossOn(test).toFixed(6)), train_loss: Number(lossOn(train).toFixed(6)) };
const files = {
  'params.json': JSON.stringify(params),
  'metrics.json': JSON.stringify(metrics),
  'history.csv': history.join('\n'),
  'fit.svg': `<svg xmlns="http://www.w3.org/2000/svg" width="320" height="200">${dots.join('')}
<polyline points="${curve}" fill="none" stroke="#1f6feb" stroke-width="2"/></svg>`,
};
mkdirSync(values.out, { recursive: true });
for (const [name, content] of Object.entries(files)) writeFileSync(`${values.out}/${name}`, `${content}\n`);
console.log(`degree ${params.degree}, lr ${params.lr}: loss ${metrics.loss}`);
