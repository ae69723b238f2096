#!/usr/bin/env node
// Writes the outputs of a made-up experiment, the same bytes every time.
// Usage: node make-workload.js small|large first|next DIR [SCALE]
//   small first   50,000 JSON, CSV and log files of up to 6 KB, in 500 folders
//   small next    rewrites 1% of them
//   large first   a 512 MiB float32 checkpoint, 256 MiB of incompressible data, a 128 MiB CSV log
//   large next    lengthens the checkpoint's header, retrains its last tenth, appends 5% to the log
const fs = require('node:fs');
const { createCipheriv } = require('node:crypto');

const MiB = 1 << 20;
const [kind, step, dir, scaleText = '1'] = process.argv.slice(2);
const scale = Number(scaleText);
if (!['small', 'large'].includes(kind) || !['first', 'next'].includes(step) || !dir || !(scale > 0)) {
  console.error('usage: node make-workload.js small|large first|next DIR [SCALE]');
  process.exit(2);
}

function uniform(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1) | 1;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}

function noise(seed) {
  const key = Buffer.alloc(16);
  key.writeUInt32LE(seed);
  return createCipheriv('aes-128-ctr', key, Buffer.alloc(16)).update(Buffer.alloc(MiB));
}

// A MiB of bell-shaped float32 values, as trained weights are.
function weights(seed) {
  const bits = new Int32Array(new Uint8Array(noise(seed)).buffer);
  const values = new Float32Array(bits.length);
  for (let i = 0; i < bits.length; i++) {
    const b = bits[i];
    values[i] = ((b >> 16) + ((b << 16) >> 16) + (b & 0xffff) / 65536) * 7e-7;
  }
  return Buffer.from(values.buffer);
}

function rows(seed, from, count, format) {
  const next = uniform(seed);
  let text = '';
  for (let i = from; i < from + count; i++) text += format(i, (next() * 3).toFixed(5), next().toFixed(4));
  return text;
}

const formats = {
  csv: (i, loss, acc) => `${i},${loss},${acc},train\n`,
  jsonl: (i, loss, acc) => `{"step":${i},"loss":${loss},"accuracy":${acc}}\n`,
  log: (i, loss, acc) => `INFO trainer step ${i} loss=${loss} acc=${acc}\n`,
};

function small() {
  const count = Math.round(50_000 * scale);
  for (let i = 0; i < count; i += step === 'first' ? 1 : 100) {
    const folder = `${dir}/results/trial-${Math.floor(i / 100)}`;
    const extension = Object.keys(formats)[i % 3];
    if (i % 100 === 0) fs.mkdirSync(folder, { recursive: true });
    const seed = step === 'first' ? i : i + 1e8;
    fs.writeFileSync(`${folder}/sample-${i}.${extension}`, rows(seed, 0, 10 + ((i * 37) % 110), formats[extension]));
  }
}

function write(name, pieces, piece) {
  const fd = fs.openSync(`${dir}/${name}`, 'w');
  for (let i = 0; i < pieces; i++) fs.writeSync(fd, piece(i));
  fs.closeSync(fd);
}

function large() {
  fs.mkdirSync(dir, { recursive: true });
  const first = step === 'first';
  const layers = Math.ceil(512 * scale);
  const header = first ? '{"epoch":9}' : '{"epoch":10,"finetuned":true}';
  const seedOf = (i) => (first || i <= layers * 0.9 ? i : i + 1e6);
  write('model.ckpt', layers + 1, (i) => (i ? weights(seedOf(i)) : header));
  if (first) write('images.bin', Math.ceil(256 * scale), (i) => noise(i + 2e6));
  write('history.csv', Math.ceil(480 * scale * (first ? 1 : 1.05)), (i) => rows(i, i * 10_000, 10_000, formats.csv));
}

({ small, large })[kind]();
