import type { Value } from '../../snapshot/snapshot';
import type { Reading } from '../reading';

/** The part of a key under which a file of results keeps the settings that gave them. */
const SETTINGS_PART = /(?<=^|\.)(params|parameters|hparams|hyper_?parameters|config|args|((job|global) )?options)\./i;

export function isSetting(key: string): boolean {
  return SETTINGS_PART.test(key);
}

export function settingName(key: string): string {
  return key.replace(SETTINGS_PART, '');
}

/** Adds a single value from a file of results: `config.lr` as the parameter `lr`, and any other as a metric. */
export function setValue(reading: Reading, key: string, value: Value): void {
  if (isSetting(key)) reading.set('params', settingName(key), value);
  else reading.set('metrics', key, value);
}
