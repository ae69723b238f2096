import { isatty } from 'node:tty';
import { VioError } from '../../base/errors';
import { count, formatBytes, shellQuote } from '../../base/text';
import { patchOf } from '../../code/patch';
import { Refs } from '../../history/refs';
import { briefId } from '../../snapshot/id';
import { type Group, ownNames, type Run, type Snapshot, type Value } from '../../snapshot/snapshot';
import { readRange } from '../../store/read/files';
import { readEntries } from '../../store/read/pages';
import { defineCommand } from '../command';
import { renderConsole } from '../console/render';
import { SCOPE } from '../flags';
import { problemLines } from '../reports';
import { escaped, formatSeconds, formatTime } from '../style';

export default defineCommand({
  usage: '[REF] [--patch|--console]',
  summary: 'Show one snapshot',
  flags: {
    patch: { type: 'switch', help: 'Print the saved changes to tracked files' },
    console: { type: 'switch', help: 'Print what the command of a run printed' },
    ...SCOPE,
  },
  words: [0, 1],
  examples: [
    ['vio show latest', 'Its message, metadata, parameters and metrics'],
    ['vio show latest --patch | git apply', 'Bring back its uncommitted code'],
  ],
  async run({ flags, words: [ref = 'latest'], terminal, project }) {
    const refs = await Refs.open(await project(), flags);
    const { store } = refs;
    const record = await refs.record(ref);
    const snapshot = (await refs.records.notes()).apply(record);
    if (!flags.patch && !flags.console) {
      terminal.page();
      return terminal.result(snapshot, () => describe(snapshot).map((line) => escaped(line)));
    }
    if (flags.console && !record.run) {
      throw new VioError('failed', `${briefId(record.id)} has no console output.`, {
        hint: 'Only `vio run` keeps that.',
      });
    }
    const [log] = flags.console ? await readEntries(store, record, { attachment: 'console' }) : [];
    const pieces = log
      ? readRange(store, log, 0, log.size)
      : flags.patch
        ? [await patchOf(await project(), store, record)]
        : [];
    const collected: Buffer[] = [];
    if (terminal.json) {
      for await (const piece of pieces) collected.push(piece);
    } else if (flags.console && isatty(1)) {
      for await (const text of renderConsole(pieces, terminal.hasColour)) await terminal.write(text);
    } else {
      for await (const piece of pieces) await terminal.write(isatty(1) ? terminal.asData(piece.toString()) : piece);
    }
    const text = { [flags.console ? 'console' : 'patch']: Buffer.concat(collected).toString() };
    await terminal.result({ ...snapshot, ...text }, () => []);
  },
});

function describe(snapshot: Snapshot): string[] {
  const { run } = snapshot;
  const ending = run && endingOf(run);
  const fields = {
    snapshot: snapshot.id,
    kind: snapshot.kind,
    tags: snapshot.tags.join(', '),
    time: formatTime(snapshot.time),
    author: `${snapshot.author} on ${snapshot.host}`,
    code: `${snapshot.commit.slice(0, 12)}${snapshot.dirty ? ' with uncommitted changes (see --patch)' : ''}`,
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
  const own = (name: Group) =>
    Object.fromEntries(ownNames(snapshot, name).map((key) => [key, snapshot[name][key] ?? null]));
  const group = (title: string, values: Record<string, Value> = {}) => {
    const lines = Object.entries(values).map(([key, value]) => `  ${key} = ${value}`);
    return lines.length > 0 ? ['', `${title}:`, ...lines] : [];
  };
  return [
    ...Object.entries(fields).flatMap(([name, text]) => (text ? name.padEnd(10) + text : [])),
    ...(snapshot.message ? ['', ...snapshot.message.split('\n').map((line) => `    ${line}`)] : []),
    ...(snapshot.problems.length > 0
      ? ['', 'Problems:', ...problemLines(snapshot.problems).map((line) => `  ${line}`)]
      : []),
    ...group('Metadata', snapshot.meta),
    ...group('Parameters', own('params')),
    ...group('Metrics', own('metrics')),
    ...group('Environment', run?.env),
  ];
}

function endingOf({ running, cutOff, signal, exitCode }: Run): string {
  if (running) return 'still running';
  if (cutOff) return 'cut off, since vio was killed,';
  return signal ? `stopped by ${signal}` : `exit ${exitCode}`;
}
