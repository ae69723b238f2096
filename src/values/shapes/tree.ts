import { flatten, isScalar, type Leaf, scalarOf } from '../flatten';
import { baseName } from '../formats';
import { printedNumberOf } from '../numbers';
import { isMapping } from '../parse/documents';
import { joinKey, NotValuesError, Reading, type ReadRequest } from '../reading';
import { withoutTimeStamp } from '../run-folder';
import { counterAmong } from '../vocabulary';
import { numberedRows } from './numbered';
import { readRows } from './read-rows';
import type { Row } from './rows';
import { isSetting, setValue } from './settings';

type Mapping = Record<string, unknown>;

/** Where tools describe the machine and themselves. */
const TOOL_SECTION = /^(machine_info|commit_info|context|disk_util)$/;
/** Lists under such names hold single measurements or data, and are no series. */
const SAMPLES = /^(times|(raw_?)?data|samples|exit_codes|.*(pred|label|target|embedding|weight|_id|y_true).*)$/i;
/** Such a name says nothing about what a list holds, so it is no part of the keys. */
const PLAIN_LIST =
  /^((log_|train_)?history|logs?|steps|epochs|records|rows|results|metrics|benchmarks|jobs|runs|data|files|groups|suites|folds)$/i;
const EXTENSION = /(?<=.)\.[^.]*$/;
const MOST_MEMBERS = 300;
const MOST_DEPTH = 32;
const MOST_ROW_DEPTH = 6;
/** A list of texts up to this length is one value. */
const LONGEST_LIST_VALUE = 16;
const MOST_VISITS = 50_000;

/** The values of a parsed JSON, YAML or TOML document. `earlier` is how many items of a list an earlier run wrote. */
export function readTree(document: unknown, request: ReadRequest, lines?: { earlier: number }): Reading {
  const reading = new Reading();
  if (document === null) return reading;
  if (typeof document === 'string' && printedNumberOf(document) === undefined)
    throw new NotValuesError('it has no keys');
  const { role, note, content } = request;
  const flattened = (tree: Mapping) => flatten(withoutWandb(tree), role === 'metrics', note);

  if (Array.isArray(document) && document.every(isMapping)) {
    const formerLeaves = () => [...new Map(document.flatMap(flattened).map((leaf) => [leaf.key, leaf])).values()];
    if (role === 'params') return withParams(reading, formerLeaves());
    const place = { prefix: '', isList: !lines, earlier: lines?.earlier };
    const shape = readRows(document.map(rowOf), place, request, reading);
    if ((shape === 'steps' || shape === 'folds') && request.trust === 'named') reading.former = formerLeaves();
    return reading;
  }
  // A lone number or a list of numbers is named after its file.
  const stem = baseName(content.path).replace(EXTENSION, '');
  const under = (name: string) => (isMapping(document) ? document : { [name]: document });
  const tree = under(withoutTimeStamp(stem));
  if (request.trust === 'named') reading.former = flattened(under(stem));
  if (role === 'params') return withParams(reading, flattened(unwrapped(tree)));
  new TreeWalk(request, reading).mapping('', withoutWandb(tree), 0);
  return reading;
}

function withParams(reading: Reading, leaves: Leaf[]): Reading {
  for (const { key, value } of leaves) reading.set('params', key, value);
  return reading;
}

/** Weights & Biases keeps the user's address and machine there. */
function withoutWandb({ _wandb, wandb_version, ...rest }: Mapping): Mapping {
  return rest;
}

/** Some tools write every setting as `name: {value: 1, desc: ...}`. */
function unwrapped(tree: Mapping): Mapping {
  const settings = Object.entries(withoutWandb(tree));
  const isWrapped = (node: unknown) =>
    isMapping(node) && 'value' in node && Object.keys(node).every((name) => name === 'value' || name === 'desc');
  if (!settings.every(([, node]) => isWrapped(node))) return tree;
  return Object.fromEntries(settings.map(([name, node]) => [name, (node as Mapping).value]));
}

/** The scalars of one item of a list. Lists within it are samples, such as the time of each repetition. */
function rowOf(item: Mapping): Row {
  const row: Row = new Map();
  const visit = (prefix: string, node: Mapping, depth: number) => {
    for (const [name, child] of Object.entries(node)) {
      if (isScalar(child)) row.set(joinKey(prefix, name), scalarOf(child));
      else if (isMapping(child) && depth < MOST_ROW_DEPTH && row.size < MOST_VISITS)
        visit(joinKey(prefix, name), child, depth + 1);
    }
  };
  visit('', item, 0);
  return row;
}

class TreeWalk {
  private visits = 0;

  constructor(
    private readonly request: ReadRequest,
    private readonly reading: Reading,
  ) {}

  mapping(prefix: string, node: Mapping, depth: number): void {
    const numbered = numberedRows(node, prefix, this.request.content.path);
    if (numbered) {
      readRows(numbered.rows.map(rowOf), { prefix: numbered.prefix, isList: true }, this.request, this.reading);
      return;
    }
    const names = Object.keys(node);
    if (names.length > MOST_MEMBERS && this.request.trust !== 'named') return;
    const counter = counterAmong(names.filter((name) => numbersIn(node[name])));
    const steps = counter === undefined ? undefined : numbersIn(node[counter]);
    const axis = steps && { steps, counter: counter!.replace(/s$/, '') };
    // `loss: {steps: [...], values: [...]}` is one series.
    const values = prefix !== '' && axis && numbersIn(node.values ?? node.value);
    if (values) {
      this.series(prefix, values, axis);
      return;
    }

    for (const [name, child] of Object.entries(node)) {
      // Counting visits also ends a YAML alias that contains itself.
      if (depth > MOST_DEPTH || ++this.visits > MOST_VISITS) return;
      const key = joinKey(prefix, name);
      if (isScalar(child)) setValue(this.reading, key, scalarOf(child));
      else if (Array.isArray(child)) this.list(prefix, name, child, axis);
      else if (depth === 0 && /^(metrics|results)$/i.test(name)) this.mapping('', child as Mapping, 1);
      else if (depth > 0 || !TOOL_SECTION.test(name)) this.mapping(key, child as Mapping, depth + 1);
    }
  }

  private list(prefix: string, name: string, items: unknown[], axis?: Axis): void {
    const key = joinKey(prefix, name);
    const numbers = numbersIn(items);
    if (numbers && !isSetting(key)) {
      if (!SAMPLES.test(name)) this.series(key, numbers, axis);
    } else if (items.length > 0 && items.every(isMapping)) {
      const place = { prefix: PLAIN_LIST.test(name) ? prefix : key, isList: true };
      if (readRows(items.map(rowOf), place, this.request, this.reading) !== 'data')
        this.innerLists(place.prefix, items);
    } else if (items.every(isScalar) && items.length <= LONGEST_LIST_VALUE) {
      setValue(this.reading, key, JSON.stringify(items.map(scalarOf)));
    }
  }

  /** Benchmarks may be listed by suite or by file. */
  private innerLists(prefix: string, items: Mapping[]): void {
    for (const item of items) {
      const suite = items.length > 1 && [item.name, item.fullName].find((name) => typeof name === 'string');
      for (const [name, child] of Object.entries(item)) {
        const isListOfThings = Array.isArray(child) && child.length > 0 && child.every(isMapping);
        if (isListOfThings && ++this.visits <= MOST_MEMBERS)
          this.list(suite ? joinKey(prefix, suite) : prefix, name, child);
      }
    }
  }

  private series(key: string, values: (number | undefined)[], axis?: Axis): void {
    const steps = axis?.steps.length === values.length ? axis.steps : [];
    for (const [at, value] of values.entries()) {
      if (value !== undefined) this.reading.addPoint(key, value, steps[at], axis?.counter);
    }
  }
}

interface Axis {
  counter: string;
  steps: (number | undefined)[];
}

/** Undefined unless it is a list of numbers. A null in it is a hole. */
function numbersIn(node: unknown): (number | undefined)[] | undefined {
  if (!Array.isArray(node) || !node.every(isScalar)) return undefined;
  const numbers = node.map((item) => printedNumberOf(scalarOf(item)));
  const isNumeric = numbers.every((number, at) => number !== undefined || node[at] === null);
  return isNumeric && numbers.some((number) => number !== undefined) ? numbers : undefined;
}
