/** The points of a series, ready to draw. */
export interface Points {
  xName: string;
  /** Finite, and ascending in x. */
  x: number[];
  y: number[];
}

const MOST_POINTS = 2048;

interface Point {
  /** Its place in the series, from 1. */
  row: number;
  step: number | undefined;
  value: number;
}

/** The successive values of one metric. Memory is bounded: a long series keeps the extremes of each stretch. */
export class Series {
  count = 0;
  last = Number.NaN;
  /** Of the finite values. */
  min = Number.POSITIVE_INFINITY;
  max = Number.NEGATIVE_INFINITY;
  private kept: Point[] = [];
  /** The lowest and the highest point of the stretch that is being filled. */
  private open: { low: Point; high: Point } | undefined;
  private latest: Point | undefined;
  private stretch = 1;
  private lastStep = Number.NEGATIVE_INFINITY;
  private haveStepsRisen = true;

  constructor(
    readonly key: string,
    private readonly counter = 'step',
  ) {}

  add(value: number, step?: number): void {
    this.last = value;
    const point = { row: ++this.count, step, value };
    if (!Number.isFinite(value)) return;
    this.min = Math.min(this.min, value);
    this.max = Math.max(this.max, value);
    this.haveStepsRisen &&= step !== undefined && Number.isFinite(step) && step >= this.lastStep;
    this.lastStep = step ?? this.lastStep;

    this.open ??= { low: point, high: point };
    this.latest = point;
    if (value < this.open.low.value) this.open.low = point;
    if (value > this.open.high.value) this.open.high = point;
    if (point.row % this.stretch !== 0) return;
    this.kept.push(...inOrder([this.open.low, this.open.high]));
    this.open = undefined;
    if (this.kept.length >= MOST_POINTS) this.halve();
  }

  /** Whether it is a course over time, and not one value that happened to be printed. */
  get isCurve(): boolean {
    return this.count > 1 || this.haveStepsRisen;
  }

  /** Against the counter, or against the row where the counter is missing or starts again. */
  points(): Points {
    const points = inOrder([...this.kept, ...Object.values(this.open ?? {}), ...(this.latest ? [this.latest] : [])]);
    const hasSteps = this.haveStepsRisen && points[0]?.step !== points.at(-1)?.step;
    return {
      xName: hasSteps ? this.counter : 'row',
      x: points.map(({ row, step }) => (hasSteps ? step! : row)),
      y: points.map(({ value }) => value),
    };
  }

  private halve(): void {
    const halved = [this.kept[0]!];
    for (let at = 1; at < this.kept.length; at += 4) {
      const byValue = this.kept.slice(at, at + 4).sort((a, b) => a.value - b.value);
      halved.push(byValue[0]!, byValue.at(-1)!);
    }
    this.kept = inOrder(halved);
    this.stretch = Math.max(4, 2 * this.stretch);
  }
}

function inOrder(points: Point[]): Point[] {
  return [...new Set(points)].sort((a, b) => a.row - b.row);
}
