import { sortByValue } from '../../query/operators';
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
const LOWER_IS_BETTER = /loss|err|mse|mae|perplexity|ppl|residual/i;
const HIGHER_IS_BETTER = /acc|f1|auc|r2|score|reward|bleu|precision|recall/i;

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
  order: Order;
  private filter: (run: PageRun) => boolean = () => true;
  private readonly listeners: (() => void)[] = [];

  constructor(data: PageData) {
    this.data = data;
    const metrics = data.columns.filter((key, at) => key.startsWith('metrics.') && this.isNumeric(at));
    const judged = metrics.filter((key) => LOWER_IS_BETTER.test(key) || HIGHER_IS_BETTER.test(key));
    const best = judged.find((key) => /val|test/i.test(key)) ?? judged[0];
    this.mainMetric = data.columns.indexOf(best ?? metrics[0] ?? '');
    this.order = best ? { key: best, descending: !LOWER_IS_BETTER.test(best) } : { key: 'time', descending: true };
    this.arrange();
    this.chooseFirst(3);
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

  sortBy(key: string): void {
    this.order = { key, descending: this.order.key === key && !this.order.descending };
    this.arrange();
  }

  toggle(run: PageRun): void {
    const used = new Set(this.chosen.values());
    const colour = COLOURS.find((candidate) => !used.has(candidate)) ?? COLOURS[this.chosen.size % COLOURS.length]!;
    if (!this.chosen.delete(run)) this.chosen.set(run, colour);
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
    this.redraw();
  }
}
