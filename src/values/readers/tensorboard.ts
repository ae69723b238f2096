import type { Content } from '../../base/content';
import { KiB, MiB } from '../../base/limits';
import { bytesOf, integerOf, type Message, messagesOf, parseMessage } from '../parse/protobuf';
import { type Reader, Reading } from '../reading';

// Field numbers, from TensorFlow's event.proto, summary.proto and tensor.proto.
const EVENT = { step: 2, summary: 5 };
const SUMMARY = { value: 1 };
const VALUE = { tag: 1, simpleValue: 2, tensor: 8 };
const TENSOR = { dtype: 1, shape: 2, content: 4, floats: 5, doubles: 6 };
const SHAPE = { dimension: 2 };
const DTYPE = { float: 1, double: 2 };

/** A record is its length (8 bytes), a checksum of that (4), an event, and a checksum of the event (4). */
const HEADER_BYTES = 12;
const TRAILER_BYTES = 4;
/** Larger events hold images, histograms or graphs, and are passed over unread. */
const LARGEST_EVENT = 64 * KiB;
const WINDOW_BYTES = 4 * MiB;

/** The scalars of a TensorBoard event file, as PyTorch writes them (simple values) and as Keras does (tensors). */
export const readTensorboard: Reader = async ({ content, note }) => {
  const reading = new Reading();
  for await (const events of eventsOf(content, note)) {
    for (const event of events.map(parseMessage)) {
      for (const value of messagesOf(event, EVENT.summary).flatMap((summary) => messagesOf(summary, SUMMARY.value))) {
        const [tag, number] = [bytesOf(value, VALUE.tag)[0]?.toString(), scalarOf(value)];
        if (tag && number !== undefined && !/^(_hparams_|hp_metric$)/.test(tag))
          reading.addPoint(tag, number, integerOf(event, EVENT.step));
      }
    }
  }
  return reading;
};

/** Yields the events of one window of the file at a time. A cut-off end is normal while a job runs. */
async function* eventsOf(content: Content, note: (problem: string) => void): AsyncGenerator<Buffer[]> {
  for (let start = 0; start + HEADER_BYTES <= content.size; ) {
    const window = await content.read(start, Math.min(WINDOW_BYTES, content.size - start));
    const events: Buffer[] = [];
    let at = 0;
    let isDamaged = false;
    while (at + HEADER_BYTES <= window.length) {
      isDamaged = !hasChecksum(window, at, at + 8);
      if (isDamaged) break;
      const length = Number(window.readBigUInt64LE(at));
      const end = at + HEADER_BYTES + length;
      if (length <= LARGEST_EVENT) {
        if (end + TRAILER_BYTES > window.length) break;
        isDamaged = !hasChecksum(window, at + HEADER_BYTES, end);
        if (isDamaged) break;
        events.push(window.subarray(at + HEADER_BYTES, end));
      }
      at = end + TRAILER_BYTES;
    }
    yield events;
    if (isDamaged) note(`it is damaged at byte ${start + at}, and the rest was not read`);
    if (isDamaged || at === 0) return;
    start += at;
  }
}

function scalarOf(value: Message): number | undefined {
  const [simple] = bytesOf(value, VALUE.simpleValue);
  if (simple) return floatOf(simple);
  const [tensor] = messagesOf(value, VALUE.tensor);
  if (!tensor || messagesOf(tensor, TENSOR.shape).some((shape) => shape.has(SHAPE.dimension))) return undefined;
  const [bytes] = [TENSOR.content, TENSOR.floats, TENSOR.doubles].flatMap((field) => bytesOf(tensor, field));
  const dtype = integerOf(tensor, TENSOR.dtype);
  if (dtype === DTYPE.float && bytes?.length === 4) return floatOf(bytes);
  return dtype === DTYPE.double && bytes?.length === 8 ? bytes.readDoubleLE() : undefined;
}

/** The shortest decimal that is this 32-bit number: 0.1, not 0.10000000149. */
function floatOf(bytes: Buffer): number {
  const exact = bytes.readFloatLE();
  const decimals = [6, 7, 8].map((digits) => Number(exact.toPrecision(digits)));
  return decimals.find((decimal) => Math.fround(decimal) === exact) ?? exact;
}

const CRC32C = Uint32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ 0x82f63b78 : crc >>> 1;
  return crc;
});

/** Whether the four bytes at `end` are the masked CRC-32C of the bytes from `start` up to there. */
function hasChecksum(bytes: Buffer, start: number, end: number): boolean {
  let crc = -1;
  for (let at = start; at < end; at++) crc = CRC32C[(crc ^ bytes[at]!) & 255]! ^ (crc >>> 8);
  const rotated = (~crc >>> 15) | (~crc << 17);
  return (rotated + 0xa282ead8) >>> 0 === bytes.readUInt32LE(end);
}
