import fc from 'fast-check';
import { renderConsole } from '../../src/cli/console/render';

async function render(pieces, hasColour = true) {
  let text = '';
  for await (const part of renderConsole(pieces, hasColour)) text += part;
  return text;
}

test.each([
  ['nothing', '', ''],
  ['plain lines', 'a\n\nb\r\n\n', 'a\n\nb\n\n'],
  ['a bar', '  0%|    |\r 50%|██  |\r100%|████|\ndone', '100%|████|\ndone\n'],
  ['a shorter line over a longer one', 'abcdef\rXY\nabcdef\r\x1b[KXY\n', 'XYcdef\nXY\n'],
  ['backspaces, as Keras prints', '1/9\b\b\b9/9\n', '9/9\n'],
  ['nested bars', 'outer 0\n\rinner 0\x1b[A\router 1\n\rinner 9\x1b[A\router 2\n\n', 'outer 2\ninner 9\n'],
  ['a display that is redrawn', 'a 1\nb 1\r\x1b[2K\x1b[1A\x1b[2Ka 2\nb 2\n', 'a 2\nb 2\n'],
  ['tabs', 'a\tb\n', 'a       b\n'],
  ['colour over two lines', '\x1b[01;31ma\nb\x1b[39mc', '\x1b[1;31ma\x1b[0m\n\x1b[1;31mb\x1b[0m\x1b[1mc\x1b[0m\n'],
  ['a colour with zeros in it', '\x1b[38;2;0;9;0ma\x1b[mb', '\x1b[38;2;0;9;0ma\x1b[0mb\n'],
  ['titles, queries and hidden text', '\x1b]0;title\x07\x1b[6n\x1b[?25l\x1b(B\x1b[8m\x1b[2Ja\x07\u009b\n', 'a\n'],
  ['a mark that reorders text', 'a\u202eb', 'a\\u202eb\n'],
])('%s, whole and a byte at a time', async (_name, printed, shown) => {
  const bytes = Buffer.from(printed);
  expect(await render([bytes])).toBe(shown);
  expect(await render([...bytes].map((byte) => Buffer.of(byte)))).toBe(shown);
});

test('colour is left out where it is not wanted', async () => {
  expect(await render([Buffer.from('\x1b[31ma\x1b[0m\n')], false)).toBe('a\n');
});

test.each(['line\n', 'x'])('a long console of %j is shown whole, and before its end is read', async (unit) => {
  const piece = unit.repeat(20_000);
  let shown = '';
  let shownBeforeEnd = 0;
  function* pieces() {
    for (let count = 0; count < 10; count++) yield Buffer.from(piece);
    shownBeforeEnd = shown.length;
  }
  for await (const part of renderConsole(pieces(), true)) shown += part;
  expect(shown.trimEnd() === piece.repeat(10).trimEnd()).toBe(true);
  expect(shownBeforeEnd).toBeGreaterThan(shown.length / 2);
});

test('no control sequence but colour gets through', async () => {
  const parts = fc.constantFrom('\x1b', '\x1b[', '\x1b]', ...'\x07\r\n\b\u009b[]\\;?mAKJCG0138a');
  const property = fc.asyncProperty(fc.array(parts, { size: 'medium' }), async (printed) => {
    const shown = await render([Buffer.from(printed.join(''))]);
    // biome-ignore lint/suspicious/noControlCharactersInRegex: it matches an escape sequence
    expect(shown.replace(/\x1b\[[\d;:]+m|\n/g, '')).not.toMatch(/\p{Cc}/u);
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});
