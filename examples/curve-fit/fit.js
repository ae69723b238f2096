// Fits a polynomial to noisy points by gradient descent. It knows nothing of vio.
// Usage: node fit.js [--lr RATE] [--degree N] [--seed N] [--epochs N]
const fs = require('node:fs');
const { parseArgs } = require('node:util');

const defaults = { lr: '0.1', degree: '5', seed: '1', epochs: '30' };
const options = Object.fromEntries(Object.keys(defaults).map((name) => [name, { type: 'string' }]));
const flags = { ...defaults, ...parseArgs({ options }).values };
const [lr, degree, seed, epochs] = Object.keys(defaults).map((name) => Number(flags[name]));

let state = 7919 * seed + 1;
function noise() {
  state = (state * 16807) % 2147483647;
  return state / 2147483647 - 0.5;
}

function sample(count) {
  const xs = Array.from({ length: count }, (_, number) => (2 * number) / (count - 1) - 1);
  return xs.map((x) => ({ x, y: Math.sin(4 * x) + 0.4 * noise() }));
}

const [train, validation] = [sample(24), sample(101)];
let weights = new Array(degree + 1).fill(0);
const basis = (x) => weights.map((_, order) => Math.cos(order * Math.acos(x)));
const predict = (x) => basis(x).reduce((sum, term, order) => sum + term * weights[order], 0);
const mean = (points, of) => points.reduce((sum, point) => sum + of(point), 0) / points.length;
const lossOn = (points) => mean(points, ({ x, y }) => (predict(x) - y) ** 2).toFixed(4);

const folder = `runs/${new Date().toISOString().replace(/\D/g, '')}-${process.pid}`;
fs.mkdirSync(folder, { recursive: true });
console.log(`Writing to ${folder}`);
fs.writeFileSync(`${folder}/history.csv`, 'epoch,loss,val_loss\n');
for (let epoch = 1; epoch <= epochs; epoch++) {
  const slope = (order) => mean(train, ({ x, y }) => 2 * (predict(x) - y) * basis(x)[order]);
  weights = weights.map((weight, order) => weight - lr * slope(order));
  const [loss, validationLoss] = [lossOn(train), lossOn(validation)];
  fs.appendFileSync(`${folder}/history.csv`, `${epoch},${loss},${validationLoss}\n`);
  if (epoch % 10 === 0) console.log(`epoch ${epoch} loss=${loss} val_loss=${validationLoss}`);
}

const at = (x, y) => [(160 + 150 * x).toFixed(1), (100 - 65 * y).toFixed(1)];
const dots = train.map(({ x, y }) => at(x, y)).map(([cx, cy]) => `<circle cx="${cx}" cy="${cy}" r="2.5" fill="#888"/>`);
const curve = validation.map(({ x }) => at(x, predict(x))).join(' ');
fs.writeFileSync(`${folder}/weights.json`, `${JSON.stringify(weights)}\n`);
fs.writeFileSync(
  `${folder}/fit.svg`,
  `<svg xmlns="http://www.w3.org/2000/svg" width="320" height="200">${dots.join('')}
<polyline points="${curve}" fill="none" stroke="#1f6feb" stroke-width="2"/></svg>\n`,
);
