import fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { VioError } from '../../src/base/errors';
import { Config } from '../../src/project/config';
import { scratch } from '../support/scratch';

const SEED = Number(process.env.VIO_TEST_SEED ?? 1);

function load(content, folder = scratch()) {
  fs.writeFileSync(join(folder, '.vio.ini'), content);
  return Config.read(folder, () => {});
}

test.each([
  ['res*.json  # final', ['res*.json']],
  ['a.json, b.json\t; both', ['a.json', 'b.json']],
  ['run#3/*.json', ['run#3/*.json']],
  ['"run #3/*.json" # quoted', ['run #3/*.json']],
  ['# none yet', []],
])('metrics = %s', (value, expected) => {
  expect(load(`[commit]\nmetrics = ${value}\n`).list('commit.metrics')).toEqual(expected);
});

test('# and ; are part of an address', () => {
  const config = load('store = /data/run #3 ;x\n[remotes]\nold = /data/a #1\n');
  expect([config.get('store'), config.remotes()]).toEqual(['/data/run #3 ;x', [['old', '/data/a #1']]]);
});

test('a comment inside a key is an error that names the line', () => {
  expect(() => load('[commit]\nmetrics # mine = a.json\n')).toThrow('line 2: cannot read "metrics # mine = a.json"');
});

test('any text is refused with its line, or leaves the setting after it intact', () => {
  const folder = scratch();
  const words = ['store', 'commit', 'metrics', 'remotes', '__proto__', 'constructor', 'true', 'null', '1', 'é', '[]'];
  const token = fc.constantFrom(...words, ...'[]=:#;"\'\\.,{} \t\r\u2028');
  const text = fc.array(token, { maxLength: 4 }).map((tokens) => tokens.join(''));
  const line = fc.oneof(
    text.map((name) => `[${name}]`),
    fc.tuple(text, text).map(([key, value]) => `k${key} = ${value}`),
    fc.tuple(text, text).map(([key, value]) => `${key} = ${value}`),
    text,
  );
  const check = (lines) => {
    let config: Config;
    try {
      config = load([...lines, '[run]', 'output = last'].join('\n'), folder);
    } catch (error) {
      expect(error).toBeInstanceOf(VioError);
      return expect(error.message).toMatch(/, line \d+: /);
    }
    expect(config.list('run.output')).toEqual(['last']);
    for (const value of [...config.list('commit.metrics'), ...config.remotes().flat(), config.get('store') ?? ''])
      expect(typeof value).toBe('string');
  };
  fc.assert(fc.property(fc.array(line, { maxLength: 4 }), check), { seed: SEED, numRuns: 1500 });
});
