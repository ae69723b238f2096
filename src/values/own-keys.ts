import { addToGroup } from '../base/groups';
import { joinPaths, nameOf } from '../base/paths';
import { withoutNumbers } from '../snapshot/pairing';
import type { Value } from '../snapshot/snapshot';
import { numberOf, storedNumber } from './numbers';
import type { OwnFile } from './own-files';
import type { Reading, Role } from './reading';
import { withoutTimeStamp } from './run-folder';
import type { Series } from './series';
import { isMainFile } from './value-file';
import { isBookkeeping, isCounter, plainSpelling } from './vocabulary';

export type Keyed = Map<string, Value>;

/** One file's value for a key that other files may have too. */
interface Claim {
  file: OwnFile;
  name: string;
  value: Value;
  /** The lowest gets the key. */
  rank: number;
}

/** The parameters of a run. Its flags beat its files, and those beat the settings that it printed. */
export function ownParams(files: OwnFile[], flags: Keyed, printed: Reading | undefined): Keyed {
  const fromFiles = settle(claimsOf(files, 'params'));
  const flagsBySpelling = new Map([...flags].map(([key, value]) => [plainSpelling(key), value]));
  const params: Keyed = new Map(flags);
  for (const [key, value] of [...fromFiles, ...(printed?.params ?? [])]) {
    if (!params.has(key)) params.set(key, flagsBySpelling.get(plainSpelling(key)) ?? value);
  }
  return params;
}

/** The metrics of a run. What it printed counts only where no file has that key, and where it repeats no parameter. */
export function ownMetrics(files: OwnFile[], printed: Reading | undefined, params: Keyed): Keyed {
  const metrics = settle(claimsOf(files, 'metrics'));
  for (const { reading, prefix } of files) addExtremes(metrics, reading, prefix);
  if (!printed) return metrics;
  const inFiles = new Set([...metrics.keys()].map(plainSpelling));
  const settings = new Map([...params].map(([key, value]) => [plainSpelling(key), value]));
  const isEcho = ({ key, min, max }: Series) => min === max && numberOf(settings.get(plainSpelling(key))) === min;
  const lasts = [...printed.series.values()].filter((series) => !isEcho(series)).map(lastOf);
  for (const [key, value] of [...printed.metrics, ...lasts])
    if (!inFiles.has(plainSpelling(key))) metrics.set(key, value);
  addExtremes(metrics, printed, '');
  return metrics;
}

const lastOf = ({ key, last }: Series): [string, Value] => [key, storedNumber(last)];

function claimsOf(files: OwnFile[], role: Role): Map<string, Claim[]> {
  const claims = new Map<string, Claim[]>();
  for (const [position, file] of files.entries()) {
    const { reading, prefix } = file;
    const lasts = role === 'metrics' ? [...reading.series.values()].filter(({ key }) => !reading.metrics.has(key)) : [];
    const claim = ([name, value]: [string, Value], isSeries: boolean) => {
      const rank = role === 'params' ? rankOfParam(file, position) : rankOfMetric(file, isSeries, position);
      addToGroup(claims, joinPaths(prefix, name), { file, name, value, rank });
    };
    for (const entry of reading[role]) claim(entry, false);
    for (const series of lasts) claim(lastOf(series), true);
  }
  return claims;
}

/** Ranks are multiples of this, plus a file's position in the order of precedence. */
const TIER = 1_000_000;

/** What a run wrote beats a file that its command names, and that beats other settings. */
function rankOfParam(file: OwnFile, position: number): number {
  const origin = file.isArgument ? 2 : file.isSetting ? 4 : 0;
  const isAmongResults = file.role !== 'params';
  return (origin + Number(isAmongResults)) * TIER + position;
}

/** `metrics.json` beats `results.json`, which beats other names. Among equals, a final value beats a series. */
function rankOfMetric(file: OwnFile, isSeries: boolean, position: number): number {
  if (isMainFile(file.path)) return position;
  const naming = file.trust === 'shape' ? 3 : 1;
  return (naming + Number(isSeries)) * TIER;
}

/** A file whose value differs from the winner's gives `FILE:KEY`. Where equals disagree, there is no plain key. */
function settle(claims: Map<string, Claim[]>): Keyed {
  const values: Keyed = new Map();
  for (const [key, rivals] of claims) {
    // Of files that differ only in a date or a number, such as the event files of a resumed run, the newest counts.
    const byAge = rivals.toSorted((a, b) => a.file.mtime - b.file.mtime);
    const current = rivals.length === 1 ? rivals : [...new Map(byAge.map((one) => [seriesName(one), one])).values()];
    const [best, ...others] = current.sort((a, b) => a.rank - b.rank) as [Claim, ...Claim[]];
    const isTied = others.some(({ rank, value }) => rank === best.rank && value !== best.value);
    if (!isTied || isCounter(best.name)) values.set(key, best.value);
    if (isCounter(best.name) || others.length === 0) continue;
    const areNamesDistinct = new Set(current.map(({ file }) => lastingName(file))).size === current.length;
    for (const { file, name, value } of current) {
      const fileName = areNamesDistinct ? lastingName(file) : nameOf(file.path);
      if (isTied || value !== best.value) values.set(joinPaths(file.prefix, `${fileName}:${name}`), value);
    }
  }
  return values;
}

function lastingName({ path }: OwnFile): string {
  return withoutTimeStamp(nameOf(path));
}

/** Equal for files that follow one another in time. Those of different seeds stand side by side. */
function seriesName({ file }: Claim): string {
  const name = nameOf(file.path);
  return /\d{4}/.test(name) && !/seed[-_=]?\d/i.test(name) ? withoutNumbers(file.path) : file.path;
}

function addExtremes(metrics: Keyed, reading: Reading, prefix: string): void {
  for (const { key: name, isCurve, min, max } of reading.isSampled ? [] : reading.series.values()) {
    const key = joinPaths(prefix, name);
    const isWorthIt = isCurve && min <= max && !isCounter(name) && !isBookkeeping(name);
    if (!isWorthIt || !metrics.has(key) || metrics.has(`${key}.min`) || metrics.has(`${key}.max`)) continue;
    metrics.set(`${key}.min`, min).set(`${key}.max`, max);
  }
}
