import { baseName } from '../formats';
import { isMapping } from '../parse/documents';

type Mapping = Record<string, unknown>;

/** `epoch_3`, or a bare `3`. */
const STEP_KEY = /^(?:(epoch|step|iter|iteration|round)[-_ ]?)?(\d+)$/i;
/** In other files a bare number may just as well be a class. */
const HISTORY_FILE = /history|progress|losses/i;

/**
 * The rows of a mapping whose keys are steps: `{"epoch_1": {"loss": 0.9}}`, or `loss: {"0": 0.9}` as pandas writes it.
 * `key` is where the mapping lies in the file. Undefined for any other mapping.
 */
export function numberedRows(node: Mapping, key: string, path: string) {
  const rows: Mapping[] = [];
  const steps = Object.entries(node);
  const hasLoneValues = !steps.some(([, child]) => isMapping(child));
  for (const [name, child] of steps) {
    const [, counter, number] = STEP_KEY.exec(name) ?? [];
    if (number === undefined || (counter === undefined && !HISTORY_FILE.test(baseName(path)))) return undefined;
    const cells = hasLoneValues && key !== '' ? { [key]: child } : child;
    if (!isMapping(cells) || Array.isArray(child)) return undefined;
    rows.push({ [counter?.toLowerCase() ?? 'step']: Number(number), ...cells });
  }
  return rows.length > 0 ? { rows, prefix: hasLoneValues ? '' : key } : undefined;
}
