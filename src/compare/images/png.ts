import { inflateSync } from 'node:zlib';
import type { DecodedPng } from 'fast-png';
import type { Content } from '../../base/content';
import { MiB } from '../../base/limits';
import { formatBytes } from '../../base/text';
import { Malformed } from '../result';

export interface Pixels {
  width: number;
  height: number;
  /** The value of a channel at full strength: 255, or 65535 in a 16-bit image. */
  fullScale: number;
  /** Writes a row's red, green, blue and alpha values into `rgba`, scaled so that full strength is `fullScale`. */
  readRow(y: number, rgba: Uint16Array, fullScale: number): void;
}

const MAX_FILE = 64 * MiB;
/** The decoder needs about three times as much memory while it works. */
const MAX_DECODED = 128 * MiB;
const SIGNATURE_LENGTH = 8;
/** The chunks that decide the pixels. Others hold text, times, the resolution or a colour profile. */
const PIXEL_CHUNKS = ['IHDR', 'PLTE', 'tRNS', 'IDAT', 'IEND'];
/** By the header's colour type: grey, colour, palette, grey with alpha, colour with alpha. */
const CHANNELS: Record<number, number> = { 0: 1, 2: 3, 3: 1, 4: 2, 6: 4 };
const PALETTE_COLOUR_TYPE = 3;

export async function decodePng(content: Content): Promise<Pixels> {
  if (content.size > MAX_FILE) throw new Malformed(`it is over ${formatBytes(MAX_FILE)}`);
  const file = await content.read(0, content.size);
  const chunks = splitChunks(file);
  if (chunks.some(({ type }) => type === 'acTL')) throw new Malformed('it is animated');
  const header = parseHeader(chunks[0]!);
  const { decode } = await import('fast-png');
  let image: DecodedPng;
  try {
    // fast-png inflates any amount of data, and fills in what the last row lacks. So the amount is checked first.
    const packed = Buffer.concat(chunks.filter(({ type }) => type === 'IDAT').map(({ data }) => data));
    const { length } = inflateSync(packed, { maxOutputLength: header.mostBytes });
    if (length < header.leastBytes) throw new Error('Rows are missing.');
    const needed = chunks.filter(({ type }) => PIXEL_CHUNKS.includes(type)).map(({ whole }) => whole);
    image = decode(Buffer.concat([file.subarray(0, SIGNATURE_LENGTH), ...needed]), { checkCrc: true });
  } catch {
    throw new Malformed('its image data is damaged');
  }
  // A colour image may carry a palette too, as a mere suggestion for displays with few colours.
  return pixelsOf(header.isIndexed ? image : { ...image, palette: undefined });
}

/** A chunk is its data's length in four bytes, its type in four, the data, and a checksum in four. */
function splitChunks(file: Buffer) {
  const chunks: { type: string; data: Buffer; whole: Buffer }[] = [];
  for (let start = SIGNATURE_LENGTH; chunks.at(-1)?.type !== 'IEND'; ) {
    const end = start + 12 > file.length ? Infinity : start + 12 + file.readUInt32BE(start);
    if (end > file.length) throw new Malformed('it is cut off');
    const whole = file.subarray(start, end);
    chunks.push({ type: whole.toString('latin1', 4, 8), data: whole.subarray(8, -4), whole });
    start = end;
  }
  return chunks;
}

function parseHeader({ type, data }: { type: string; data: Buffer }) {
  const [depth = 0, colourType = -1, , , interlaced] = data.subarray(8);
  const channels = CHANNELS[colourType];
  if (type !== 'IHDR' || channels === undefined) throw new Malformed('its header is damaged');
  // fast-png takes a whole byte for each pixel of an interlaced image.
  if (interlaced && depth < 8) throw new Malformed('it is interlaced with fewer than 8 bits a pixel');
  const [width, height] = [data.readUInt32BE(0), data.readUInt32BE(4)];
  // Each row starts with a byte that names its filter. Interlacing splits the image into about twice as many rows.
  const leastBytes = height * (1 + Math.ceil((width * channels * depth) / 8));
  if (Math.max(leastBytes, width * height) > MAX_DECODED) {
    throw new Malformed(`its pixels take over ${formatBytes(MAX_DECODED)}`);
  }
  return { leastBytes, mostBytes: leastBytes + height + 7, isIndexed: colourType === PALETTE_COLOUR_TYPE };
}

function pixelsOf({ width, height, depth, channels, data, palette, transparency }: DecodedPng): Pixels {
  const largestSample = 2 ** depth - 1;
  const rowLength = data.length / height;
  const hasColour = channels >= 3;
  const hasAlpha = channels === 2 || channels === 4;
  const sampleAt = (y: number, index: number) => {
    if (depth >= 8) return data[y * rowLength + index]!;
    // Smaller samples are packed into bytes from the highest bit down.
    const bit = index * depth;
    return (data[y * rowLength + (bit >> 3)]! >> (8 - depth - (bit % 8))) & largestSample;
  };
  // An image without an alpha channel may name one grey or one colour as transparent.
  const [clearRed, clearGreen = clearRed, clearBlue = clearRed] = transparency ?? [];

  const readRow = (y: number, rgba: Uint16Array, fullScale: number) => {
    const scale = fullScale / (palette ? 255 : largestSample);
    for (let x = 0; x < width; x++) {
      let red = sampleAt(y, x * channels);
      let green = hasColour ? sampleAt(y, x * channels + 1) : red;
      let blue = hasColour ? sampleAt(y, x * channels + 2) : red;
      let alpha = hasAlpha ? sampleAt(y, (x + 1) * channels - 1) : largestSample;
      if (palette) {
        const colour = palette[red];
        if (!colour) throw new Malformed('it uses a colour that its palette lacks');
        [red, green, blue, alpha = 255] = colour as [number, number, number, number?];
      } else if (red === clearRed && green === clearGreen && blue === clearBlue) alpha = 0;
      rgba[x * 4] = red * scale;
      rgba[x * 4 + 1] = green * scale;
      rgba[x * 4 + 2] = blue * scale;
      rgba[x * 4 + 3] = alpha * scale;
    }
  };
  return { width, height, fullScale: depth === 16 ? 65535 : 255, readRow };
}
