import { execFileSync } from 'node:child_process';
import { hash } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { collect, remove } from '../support/checkpoints';
import { Repo } from '../support/repo';
import { scratch } from '../support/scratch';

// The fixture is a promise to users. Never regenerate it. It holds three versions of files that PyTorch 1.13 and NumPy
// wrote, and format-2.json has, by snapshot, what `sha256sum` gave for each file before it was saved.
const FIXTURE = join(__dirname, '../fixtures/format-2');
const expected = JSON.parse(fs.readFileSync(`${FIXTURE}.json`, 'utf8'));
const ids = Object.keys(expected);

function opened() {
  const repo = Repo.create();
  repo.env.VIO_STORE = scratch();
  fs.cpSync(FIXTURE, repo.env.VIO_STORE, { recursive: true });
  return repo;
}

async function expectFiles(repo, id) {
  const folder = await repo.restore(id);
  const sums = fs.readdirSync(folder).map((name) => [name, hash('sha256', fs.readFileSync(join(folder, name)))]);
  expect(Object.fromEntries(sums)).toEqual(expected[id]);
}

test('a store of format 2 opens whole, and its stacks can be rewritten without their base', async () => {
  const repo = opened();
  expect(repo.json('verify')).toMatchObject({ ok: true, snapshots: 3 });
  for (const id of ids) await expectFiles(repo, id);
  await remove(repo, ids[1]);
  expect((await collect(repo)).compacted.checkpoints).toBe(6);
  for (const id of [ids[0], ids[2]]) await expectFiles(repo, id);
});

/** Follows docs/format.md, and shares no code with vio. It notes in `widths` those that were differences. */
function decodeAsDocumented(frame, base, widths) {
  const decoded = [];
  for (let at = 0; at < frame.length; ) {
    const [length, width, baseStart] = [frame.readUInt32LE(at), frame[at + 4], frame.readUInt32LE(at + 5)];
    at += 9;
    const planes = Array.from({ length: width }, () => {
      const input = frame.subarray(at + 4, at + 4 + frame.readUInt32LE(at));
      at += 4 + input.length;
      return execFileSync('zstd', ['-dc'], { input, maxBuffer: 1 << 21 });
    });
    const bytes = Buffer.alloc(length);
    for (let start = 0; start < length; start += width) {
      const integerOf = (byteAt) =>
        planes.reduce((sum, _, byte) => sum | (BigInt(byteAt(byte)) << BigInt(8 * byte)), 0n);
      let number = integerOf((byte) => planes[byte][start / width]);
      if (baseStart !== 0xffffffff) {
        const difference = number % 2n === 0n ? number / 2n : -(number + 1n) / 2n;
        number = BigInt.asUintN(8 * width, integerOf((byte) => base[baseStart + start + byte]) + difference);
        widths.add(width);
      }
      for (let byte = 0; byte < width; byte++) bytes[start + byte] = Number((number >> BigInt(8 * byte)) & 255n);
    }
    decoded.push(bytes);
  }
  return Buffer.concat(decoded);
}

test('locate and the description of the format are enough to read a compacted file', () => {
  const widths = new Set();
  for (const { path, chunks } of opened()
    .json('locate', ids[0], '.')
    .files.filter(({ path }) => path !== 'train.log')) {
    const pieces = chunks.map((chunk) => {
      const frameAt = ({ offset, length }) => fs.readFileSync(chunk.object).subarray(offset, offset + length);
      const bases = (chunk.base ?? []).map((base) => decodeAsDocumented(frameAt(base)));
      return decodeAsDocumented(frameAt(chunk), Buffer.concat(bases), widths);
    });
    expect([path, hash('sha256', Buffer.concat(pieces))]).toEqual([path, expected[ids[0]][path]]);
  }
  expect([...widths].sort()).toEqual([1, 2, 4, 8]);
});
