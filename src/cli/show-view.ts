import { count, formatBytes, shellQuote } from '../base/text';
import type { Curve, Shown } from '../index';
import { briefId } from '../snapshot/id';
import { type Group, ownNames, type Run, type Snapshot, type Value } from '../snapshot/snapshot';
import { problemLines } from './reports';
import { sparkline } from './sparkline';
import { abridged, formatSeconds, formatTime } from './style';

const PLOT_WIDTH = { least: 8, most: 40 };
const MOST_CURVES = 50;

/** The lines of `vio show`, not yet escaped. */
export function showLines(snapshot: Shown, width = 100): string[] {
  const own = (name: Group) =>
    Object.fromEntries(ownNames(snapshot, name).map((key) => [key, snapshot[name][key] ?? null]));
  const group = (title: string, values: Record<string, Value> = {}) => {
    const lines = Object.entries(values).map(([key, value]) => `  ${key} = ${value}`);
    return lines.length > 0 ? ['', `${title}:`, ...lines] : [];
  };
  return [
    ...fieldLines(fieldsOf(snapshot)),
    ...fieldLines({ ...snapshot.run?.system, packages: snapshot.run?.system?.python && 'see --packages' }),
    ...(snapshot.message ? ['', ...snapshot.message.split('\n').map((line) => `    ${line}`)] : []),
    ...(snapshot.problems.length > 0
      ? ['', 'Problems:', ...problemLines(snapshot.problems).map((line) => `  ${line}`)]
      : []),
    ...group('Metadata', snapshot.meta),
    ...group('Parameters', own('params')),
    ...group('Metrics', own('metrics')),
    ...curveLines(snapshot.curves ?? [], width),
    ...group('Environment', snapshot.run?.env),
  ];
}

export function fieldsOf(snapshot: Snapshot) {
  const { run } = snapshot;
  const changes = snapshot.dirty ? ' with uncommitted changes (see show --patch)' : '';
  // The record of a run that is not saved yet does not say where its code is.
  const isUnsaved = run?.running || (run?.cutOff && snapshot.codeSaved === undefined);
  const kept = snapshot.codeSaved ? ', saved' : isUnsaved ? '' : ', only in git';
  const ending = run && endingOf(run);
  return {
    snapshot: snapshot.id,
    kind: snapshot.kind,
    tags: snapshot.tags.join(', '),
    time: formatTime(snapshot.time),
    author: `${snapshot.author} on ${snapshot.host}`,
    code: `${snapshot.commit.slice(0, 12)}${changes}${kept}`,
    branch: snapshot.branch,
    scope: snapshot.scope,
    parents: snapshot.parents.map(briefId).join(', '),
    files: `${count(snapshot.files, 'file')}, ${formatBytes(snapshot.bytes)}`,
    command: run?.command.map(shellQuote).join(' '),
    folder: run?.folder,
    results: snapshot.runFolder,
    values: snapshot.valuesOf && `those of ${briefId(snapshot.valuesOf)}`,
    outputs: run?.outputs.join(', '),
    result: run && `${ending} after ${formatSeconds(run.seconds)}`,
  };
}

/** A line for each field that has a text. */
export function fieldLines(fields: Record<string, string | undefined>): string[] {
  return Object.entries(fields).flatMap(([name, text]) => (text ? name.padEnd(10) + text : []));
}

function curveLines(curves: Curve[], width: number): string[] {
  if (curves.length === 0) return [];
  const isRepeated = (curve: Curve) => curves.some((other) => other !== curve && other.name === curve.name);
  const short = (value: number) => String(Number(value.toPrecision(4)));
  const rows = curves.map((curve) => ({
    curve,
    label: isRepeated(curve) ? `${curve.name} (${curve.source})` : curve.name,
    span: `${short(curve.y[0]!)} -> ${short(curve.y.at(-1)!)}, ${curve.xName} ${curve.x[0]} to ${curve.x.at(-1)}`,
  }));
  const longest = (texts: string[]) => Math.max(...texts.map(({ length }) => length));
  const labelWidth = longest(rows.map(({ label }) => label));
  const room = width - labelWidth - longest(rows.map(({ span }) => span)) - 6;
  const plotWidth = Math.max(PLOT_WIDTH.least, Math.min(PLOT_WIDTH.most, room));
  const lines = rows.map(
    ({ curve, label, span }) => `${label.padEnd(labelWidth)}  ${sparkline(curve, plotWidth)}  ${span}`,
  );
  return ['', 'Curves:', ...abridged(lines, MOST_CURVES).map((line) => `  ${line}`)];
}

function endingOf({ running, cutOff, signal, exitCode }: Run): string {
  if (running) return 'still running';
  if (cutOff) return 'cut off, since vio was killed,';
  return signal ? `stopped by ${signal}` : `exit ${exitCode}`;
}
