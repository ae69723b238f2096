import { combinationsOf, describeSettings } from '../../query/combinations';
import { betterEnd } from '../../query/direction';
import { sortByValue } from '../../query/operators';
import { summarize } from '../../query/statistics';
import type { Value } from '../../snapshot/snapshot';
import { numberOf } from '../../values/numbers';
import type { PageData, PageRun } from '../page-data';

const COLOURS = [
  '#2563eb',
  '#ea580c',
  '#059669',
  '#c026d3',
  '#ca8a04',
  '#0891b2',
  '#dc2626',
  '#7c3aed',
  '#65a30d',
  '#78350f',
];

/** The runs that agree in the settings that the reader groups by. */
export interface PageGroup {
  name: string;
  runs: PageRun[];
  /** Only the first groups get one, so that no two have the same. */
  colour: string | undefined;
}

export interface Order {
  key: string;
  descending: boolean;
}

/** What the reader has filtered, sorted and chosen. Every part of the page draws itself from it. */
export class View {
  readonly data: PageData;
  /** The column of the metric that the page opens on, or -1. */
  readonly mainMetric: number;
  /** The chosen runs and their colours. */
  readonly chosen = new Map<PageRun, string>();
  /** The runs that pass the filter, in order. */
  shown: PageRun[] = [];
  /** Of the shown runs, best first by the main metric. */
  groups: PageGroup[] = [];
  order: Order;
  private groupBy: string[];
  private groupOfRun = new Map<PageRun, PageGroup>();
  private filter: (run: PageRun) => boolean = () => true;
  private readonly listeners: (() => void)[] = [];

  constructor(data: PageData) {
    this.data = data;
    const metrics = data.columns.filter((key, at) => key.startsWith('metrics.') && this.isNumeric(at));
    // The columns are in order of how much they matter.
    const best = metrics.find(betterEnd);
    this.mainMetric = data.columns.indexOf(best ?? metrics[0] ?? '');
    this.order = best ? { key: best, descending: betterEnd(best) === 'highest' } : { key: 'time', descending: true };
    this.groupBy = data.groupBy;
    this.arrange();
    this.chooseFirst(3);
  }

  get isGrouped(): boolean {
    return this.groupBy.length > 0;
  }

  /** That of its group, or without groups the one that it got when it was chosen. */
  colourOf(run: PageRun): string | undefined {
    return this.isGrouped ? this.groupOfRun.get(run)?.colour : this.chosen.get(run);
  }

  isNumeric(column: number): boolean {
    const values = this.data.runs.map((run) => run.values[column]).filter((value) => value !== null);
    return values.every((value) => numberOf(value) !== undefined);
  }

  read(run: PageRun, key: string): Value | undefined {
    if (key === 'id' || key === 'time' || key === 'message' || key === 'exitCode') return run[key];
    return key === 'tags' ? run.tags.join(',') : (run.values[this.data.columns.indexOf(key)] ?? undefined);
  }

  /** Calls `draw` now and after each change. */
  watch(draw: () => void): void {
    this.listeners.push(draw);
    draw();
  }

  setFilter(filter: (run: PageRun) => boolean): void {
    this.filter = filter;
    this.arrange();
  }

  setGroupBy(keys: string[]): void {
    this.groupBy = keys;
    this.arrange();
  }

  sortBy(key: string): void {
    this.order = { key, descending: this.order.key === key && !this.order.descending };
    this.arrange();
  }

  toggle(run: PageRun): void {
    const used = new Set(this.chosen.values());
    const colour = COLOURS.find((candidate) => !used.has(candidate)) ?? COLOURS[this.chosen.size % COLOURS.length]!;
    if (this.chosen.has(run)) this.chosen.delete(run);
    else this.chosen.set(run, colour);
    this.redraw();
  }

  chooseFirst(amount: number): void {
    this.chosen.clear();
    for (const [at, run] of this.shown.slice(0, amount).entries()) this.chosen.set(run, COLOURS[at]!);
    this.redraw();
  }

  redraw(): void {
    for (const draw of this.listeners) draw();
  }

  private arrange(): void {
    const { key, descending } = this.order;
    this.shown = sortByValue(this.data.runs.filter(this.filter), (run) => this.read(run, key), descending);
    this.groups = this.isGrouped ? this.findGroups() : [];
    this.groupOfRun = new Map(this.groups.flatMap((group) => group.runs.map((run) => [run, group])));
    this.redraw();
  }

  private findGroups(): PageGroup[] {
    const { columns } = this.data;
    const settingsOf = (run: PageRun) => this.groupBy.map((key) => this.read(run, key) ?? null);
    const telling = [...this.groupBy, ...columns.filter((key) => key.startsWith('metrics.'))];
    const hasValues = (run: PageRun) =>
      run.curves.length > 0 || telling.some((key) => this.read(run, key) !== undefined);
    const counted = this.shown.filter((run) => !run.uncounted && hasValues(run));
    const meanOf = ({ runs }: { runs: PageRun[] }) => summarize(runs.map((run) => run.values[this.mainMetric]))?.mean;
    const descending = betterEnd(columns[this.mainMetric] ?? '') === 'highest';
    return sortByValue(combinationsOf(counted, settingsOf), meanOf, descending).map(({ values, runs }, rank) => ({
      name: describeSettings(this.groupBy, values),
      runs,
      colour: COLOURS[rank],
    }));
  }
}
