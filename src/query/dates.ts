import { VioError } from '../base/errors';

const DAY = 86_400_000;
const UNITS: [names: RegExp, milliseconds: number][] = [
  [/^(s|secs?|seconds?)$/i, 1000],
  // A capital M means months in some tools and minutes in others, so it is refused.
  [/^m$/, 60_000],
  [/^(mins?|minutes?)$/i, 60_000],
  [/^(h|hrs?|hours?)$/i, 3_600_000],
  [/^(d|days?)$/i, DAY],
  [/^(w|weeks?)$/i, 7 * DAY],
  [/^(mo|months?)$/i, 30 * DAY],
  [/^(y|years?)$/i, 365 * DAY],
];
const DATE = /^(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[T ](\d\d?):(\d\d)(?::(\d\d)(\.\d+)?)? ?(Z|UTC|[-+]\d\d:?\d\d)?)?$/i;

/** `30d`, `12h` or `2 weeks`, in milliseconds. */
export function parseAge(text: string): number {
  const age = ageOf(text);
  if (age !== undefined) return age;
  throw new VioError('usage', `"${text}" is not an age.`, {
    hint: 'Write a number and a unit, such as 90min, 12h, 30d, 2w, 6mo or 1y.',
  });
}

/** The first and last millisecond that a date names: a whole local day, minute or second, or an age's one instant. */
export function parsePeriod(text: string, now = Date.now()): { first: number; last: number } {
  const word = text.trim().toLowerCase();
  const age = word === 'now' ? 0 : ageOf(text);
  if (age !== undefined) return { first: now - age, last: now - age };
  if (word === 'today' || word === 'yesterday') {
    const today = new Date(now);
    return localDay(today.getFullYear(), today.getMonth(), today.getDate() - Number(word === 'yesterday'));
  }
  const period = calendarPeriod(word);
  if (period && !Number.isNaN(period.first)) return period;
  throw new VioError('usage', `"${text}" is not a date.`, {
    hint: 'Write 2025-03-31, "2025-03-31 14:00", today, yesterday, or an age such as 3d.',
  });
}

function ageOf(text: string): number | undefined {
  const [, amount, unit = ''] = /^(\d{1,12}(?:\.\d+)?)[ .]?([a-z]+)(?:[ .]ago)?$/i.exec(text.trim()) ?? [];
  const milliseconds = UNITS.find(([names]) => names.test(unit))?.[1];
  return milliseconds && Number(amount) * milliseconds;
}

function calendarPeriod(text: string) {
  const match = DATE.exec(text);
  if (!match) return undefined;
  const [year, month, day] = [Number(match[1]), Number(match[2]) - 1, Number(match[3])];
  // Date turns 31 February into a day of March, which shows that there is no such day.
  const noon = new Date(Date.UTC(year, month, day, 12));
  if (noon.getUTCMonth() !== month || noon.getUTCFullYear() !== year) return undefined;
  const [hour, minute, second, fraction = '', zone = ''] = match.slice(4);
  if (hour === undefined) return localDay(year, month, day);
  const clock = `${hour.padStart(2, '0')}:${minute}:${second ?? '00'}${fraction}`;
  const first = Date.parse(`${noon.toISOString().slice(0, 11)}${clock}${/^[zu]/.test(zone) ? 'Z' : zone}`);
  if (fraction) return { first, last: first };
  const length = second ? 1000 : 60_000;
  return { first, last: first + length - 1 };
}

function localDay(year: number, month: number, day: number) {
  return { first: new Date(year, month, day).getTime(), last: new Date(year, month, day + 1).getTime() - 1 };
}
