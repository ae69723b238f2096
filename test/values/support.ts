import { contentOf } from '../../src/base/content';
import { kindOf } from '../../src/values/names';
import { readValues } from '../../src/values/values';

/** The values of a run that made these files. Each is read as its name says, unless `kind` is given. */
export async function valuesOfFiles(made, { kind = undefined, printed = undefined, ...sources } = {}) {
  const warnings = [];
  const files = Object.entries(made).flatMap(([path, text], mtime) => {
    const known = kind ?? kindOf(path);
    return known ? { ...known, content: contentOf(path, Buffer.from(text)), change: 'added', mtime } : [];
  });
  const console = printed === undefined ? undefined : contentOf('console', Buffer.from(printed));
  const values = await readValues({ files, scope: '', current: '', console, ...sources }, (text) =>
    warnings.push(text),
  );
  return { ...values, warnings };
}

export function withoutExtremes(values) {
  const isExtreme = (key) => /\.(min|max)$/.test(key) && key.slice(0, -4) in values;
  return Object.fromEntries(Object.entries(values).filter(([key]) => !isExtreme(key)));
}

/** The run's own metrics or parameters, without the extremes of series. */
export function own(values, group = 'metrics') {
  const keys = values.ownKeys?.[group] ?? Object.keys(values[group]);
  return withoutExtremes(Object.fromEntries(keys.map((key) => [key, values[group][key]])));
}
