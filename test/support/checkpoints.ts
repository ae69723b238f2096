import { zipSync } from 'fflate';
import { removeSnapshots } from '../../src/operations/upkeep/remove';
import { gc } from '../../src/store/gc/gc';
import { Records } from '../../src/store/records';
import { noise } from './random';
import { fingerprint } from './tree';

/** The weights of one tensor after `step` small steps of training, in which every one of them moves. */
export function weights(count, step, { seed = 0, Type = Float32Array } = {}) {
  const random = (number) => new Int16Array(new Uint8Array(noise(2 * count, 2 * seed + number)).buffer);
  const [start, direction] = [random(100), random(101)];
  const values = new Type(count);
  for (let at = 0; at < count; at++) values[at] = start[at] / 1e6 + (step * direction[at]) / 1e11;
  return Buffer.from(values.buffer);
}

/** `tensors` are float32 bytes by name. */
export function safetensors(tensors, metadata = {}) {
  const header = { __metadata__: metadata };
  let end = 0;
  for (const [name, { length }] of Object.entries(tensors)) {
    header[name] = { dtype: 'F32', shape: [length / 4], data_offsets: [end, end + length] };
    end += length;
  }
  const text = Buffer.from(JSON.stringify(header));
  const length = Buffer.alloc(8);
  length.writeUInt32LE(text.length);
  return Buffer.concat([length, text, ...Object.values(tensors)]);
}

export function npy(bytes, type = '<f4') {
  const header = `{'descr': '${type}', 'fortran_order': False, 'shape': (${bytes.length / Number(type.slice(2))},), }`;
  return Buffer.concat([Buffer.from(`\x93NUMPY\x01\x00\x76\x00${header.padEnd(117)}\n`, 'latin1'), bytes]);
}

export const storedZip = (members) => Buffer.from(zipSync(members, { level: 0, mtime: '2020-01-01' }));

/** A checkpoint of one chunk, or with a larger `count` of several. */
export const model = (step, { seed = 0, count = 40_000 } = {}) => safetensors({ w: weights(count, step, { seed }) });

/** Commits each version. Returns by id what a restore must give. */
export async function commitEach(repo, versions, options = {}) {
  const saved = new Map();
  for (const files of versions) saved.set(await repo.commit(files, options), fingerprint(repo.root));
  return saved;
}

export const trained = (repo, steps, options) =>
  commitEach(
    repo,
    steps.map((step) => ({ 'model.safetensors': model(step, options) })),
  );

export async function expectRestored(repo, saved) {
  for (const [id, expected] of saved) expect(fingerprint(await repo.restore(id))).toEqual(expected);
}

export const collect = (repo, options = {}) => repo.withStore((store) => gc(store, { wait: 0, ...options }));
export const compact = (repo, options = {}) => collect(repo, { compact: true, ...options });

export const remove = (repo, ...ids) =>
  repo.withStore(async (store) => removeSnapshots(store, await Records.open(store), ids));
