import { MiB } from '../../base/limits';
import { NotValuesError, type Reader } from '../reading';
import { readConsole } from './console';

/** A commit must stay fast, so of a longer log it reads only the end. */
const LONGEST_LOG = 8 * MiB;

/** A `.out` or `.log` file. Compilers and TeX give those extensions to files that are no console's output. */
export const readLog: Reader = async (request) => {
  const opening = await request.content.read(0, Math.min(256, request.content.size));
  const text = opening.toString('latin1');
  if (text.includes('\0\0\0\0') || /^This is \w*TeX|^\\BOOKMARK/.test(text)) throw new NotValuesError('it is no log');
  return readConsole({ ...request, tailBytes: request.sampleBytes ? undefined : LONGEST_LOG });
};
