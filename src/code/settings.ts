import { VioError } from '../base/errors';
import { MiB } from '../base/limits';
import { CONFIG_FILE, type Config } from '../project/config';

const DEFAULT_LIMIT = 10 * MiB;

/** The size of the largest tracked file that is saved. Undefined if saving the code is turned off. */
export function codeSizeLimit(config: Config): number | undefined {
  const save = config.get('code.save') ?? 'true';
  if (/^(false|no|off|0)$/i.test(save)) return undefined;
  if (!/^(true|yes|on|1)$/i.test(save)) throw badSetting('save', save, 'true or false');

  const limit = config.get('code.max_file_size');
  if (limit === undefined) return DEFAULT_LIMIT;
  const [, amount, unit] = /^(\d+(?:\.\d+)?) *(?:([kmgt])i?)?b?$/i.exec(limit) ?? [];
  if (!amount) throw badSetting('max_file_size', limit, 'a size such as 500 KiB, 50 MiB or 2 GiB');
  const power = unit ? 'kmgt'.indexOf(unit.toLowerCase()) + 1 : 0;
  return Math.floor(Number(amount) * 1024 ** power);
}

function badSetting(key: string, value: string, expected: string): VioError {
  return new VioError('failed', `${CONFIG_FILE}: "${key}" in [code] cannot be ${JSON.stringify(value)}.`, {
    hint: `Make it ${expected}.`,
  });
}
