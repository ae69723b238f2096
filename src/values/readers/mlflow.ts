import { KiB } from '../../base/limits';
import { MLFLOW_FILE } from '../names';
import { numberOf, typedValue } from '../numbers';
import { type Reader, Reading } from '../reading';
import { rowsText, wholeText } from './text';

/** `RUN/params/NAME` holds a parameter, and `RUN/metrics/NAME` has a line `TIME VALUE STEP` for each point. */
export const readMlflow: Reader = async (request) => {
  const [, role, name] = MLFLOW_FILE.exec(request.content.path)!;
  const reading = new Reading();
  if (role === 'params') {
    reading.set(role, name!, typedValue((await wholeText(request, 64 * KiB)).trim()));
    return reading;
  }
  const { text, isSampled, tailLines } = await rowsText(request);
  reading.isSampled = isSampled;
  for (const line of text
    .trim()
    .split('\n')
    .slice(-(tailLines ?? 0))) {
    const [, value, step] = line.split(' ').map((field) => numberOf(field));
    if (value !== undefined && step !== undefined) reading.addPoint(name!, value, step);
  }
  return reading;
};
