// A weight that moved a little is a nearby integer, if its bits are read as one. The difference is stored in zigzag form
// (0, -1, 1, -2 become 0, 1, 2, 3), so that its high bytes are zero for either sign. All arithmetic wraps around, so any
// bytes come back exactly. Each width has a loop of its own, because these loops decide the speed of a restore.
import type { Width } from './planes';
import { baseBlock, numberBlock } from './work-block';

/** For each width, a loop that changes that many bytes of the numbers in place. */
type Loops = Record<Width, (length: number) => void>;

const loops = loopsOver(numberBlock.view, baseBlock.view);

/** The difference between each number and the one at the same place in `base`. The result lies in a work block. */
export function subtract(numbers: Uint8Array, base: Uint8Array, width: Width): Buffer {
  return apply(loops.subtracting[width], numbers, base);
}

/** The reverse of `subtract`. */
export function addBase(differences: Uint8Array, base: Uint8Array, width: Width): Buffer {
  return apply(loops.adding[width], differences, base);
}

function apply(loop: Loops[Width], numbers: Uint8Array, base: Uint8Array): Buffer {
  const result = numberBlock.load(numbers);
  baseBlock.load(base);
  loop(numbers.length);
  return result;
}

function loopsOver(numbers: DataView, base: DataView) {
  const zigzag = (signed: number) => (signed << 1) ^ (signed >> 31);
  const unzigzag = (coded: number) => (coded >>> 1) ^ -(coded & 1);

  const subtracting: Loops = {
    1(length) {
      for (let at = 0; at < length; at++) {
        const difference = ((numbers.getUint8(at) - base.getUint8(at)) << 24) >> 24;
        numbers.setUint8(at, zigzag(difference));
      }
    },
    2(length) {
      for (let at = 0; at < length; at += 2) {
        const difference = ((numbers.getUint16(at, true) - base.getUint16(at, true)) << 16) >> 16;
        numbers.setUint16(at, zigzag(difference), true);
      }
    },
    4(length) {
      for (let at = 0; at < length; at += 4) {
        const difference = (numbers.getInt32(at, true) - base.getInt32(at, true)) | 0;
        numbers.setInt32(at, zigzag(difference), true);
      }
    },
    // In two halves of 32 bits, since BigInt is many times slower.
    8(length) {
      for (let at = 0; at < length; at += 8) {
        const borrow = numbers.getUint32(at, true) < base.getUint32(at, true) ? 1 : 0;
        const low = (numbers.getInt32(at, true) - base.getInt32(at, true)) | 0;
        const high = (numbers.getInt32(at + 4, true) - base.getInt32(at + 4, true) - borrow) | 0;
        const sign = high >> 31;
        numbers.setInt32(at, (low << 1) ^ sign, true);
        numbers.setInt32(at + 4, ((high << 1) | (low >>> 31)) ^ sign, true);
      }
    },
  };

  const adding: Loops = {
    1(length) {
      for (let at = 0; at < length; at++) numbers.setUint8(at, base.getUint8(at) + unzigzag(numbers.getUint8(at)));
    },
    2(length) {
      for (let at = 0; at < length; at += 2) {
        numbers.setUint16(at, base.getUint16(at, true) + unzigzag(numbers.getUint16(at, true)), true);
      }
    },
    4(length) {
      for (let at = 0; at < length; at += 4) {
        numbers.setInt32(at, (base.getInt32(at, true) + unzigzag(numbers.getInt32(at, true))) | 0, true);
      }
    },
    8(length) {
      for (let at = 0; at < length; at += 8) {
        const codedLow = numbers.getInt32(at, true);
        const codedHigh = numbers.getInt32(at + 4, true);
        const sign = -(codedLow & 1);
        const low = (((codedLow >>> 1) | (codedHigh << 31)) ^ sign) >>> 0;
        const high = (codedHigh >>> 1) ^ sign;
        const lowSum = low + base.getUint32(at, true);
        const carry = lowSum > 0xffffffff ? 1 : 0;
        numbers.setUint32(at, lowSum, true);
        numbers.setInt32(at + 4, (high + base.getInt32(at + 4, true) + carry) | 0, true);
      }
    },
  };

  return { subtracting, adding };
}
