import type uPlot from 'uplot';
import { type Axis, positionOn } from './axis';

/** A line, or a single dot. */
export interface Trace {
  x: number[];
  y: number[];
  /** For a mean: how far its band reaches to each side of each point, and how many runs the point is the mean of. */
  spread?: number[];
  counts?: number[];
  /** Without one it is grey, and has no band. */
  colour?: string;
  isLarge?: boolean;
  /** Shown on hover. */
  name(): HTMLElement;
  onclick?(): void;
}

export interface Spec {
  kind: 'lines' | 'dots';
  x: Axis;
  y: Axis;
  /** Later ones are drawn on top. */
  traces: Trace[];
  height: number;
}

/** A trace whose numbers are positions on the axes. The edges of a band may be ones that an axis cannot show. */
export interface PlacedTrace extends Omit<Trace, 'spread'> {
  band?: { low: number[]; high: number[] };
}

/** Leaves out the points that an axis cannot show. */
export function place({ spread, ...trace }: Trace, spec: Spec): PlacedTrace {
  const x = trace.x.map((value) => positionOn(spec.x, value));
  const y = trace.y.map((value) => positionOn(spec.y, value));
  const fits = (_: number, at: number) => Number.isFinite(x[at]) && Number.isFinite(y[at]);
  const edge = (side: number) => trace.y.map((mean, at) => positionOn(spec.y, mean + side * spread![at]!)).filter(fits);
  const band = spread && trace.colour ? { low: edge(-1), high: edge(1) } : undefined;
  return { ...trace, x: x.filter(fits), y: y.filter(fits), counts: trace.counts?.filter(fits), band };
}

/** Tells uPlot how to draw a trace. Grey lines get fainter in a `crowd`. */
export function seriesFor(trace: PlacedTrace, kind: Spec['kind'], crowd: number): uPlot.Series {
  const { colour, band } = trace;
  const facets = [{ scale: 'x' }, { scale: 'y' }];
  const paths: uPlot.Series.PathBuilder = (plot) => {
    const path = new Path2D();
    for (const [at, position] of trace.x.entries()) {
      const [left, top] = [plot.valToPos(position, 'x', true), plot.valToPos(trace.y[at]!, 'y', true)];
      if (kind === 'dots') path.arc(left, top, (trace.isLarge ? 6 : 4) * devicePixelRatio, 0, 2 * Math.PI);
      else path.lineTo(left, top);
    }
    return { stroke: path, fill: kind === 'dots' ? path : band && bandPath(plot, trace.x, band), flags: 1 };
  };
  if (kind === 'dots') return { facets, paths, width: 1, stroke: '#fff', fill: colour ?? 'rgba(100, 116, 139, 0.55)' };
  if (colour) return { facets, paths, width: 2, stroke: colour, fill: band && `${colour}2e` };
  return { facets, paths, width: 1, stroke: `rgba(100, 116, 139, ${crowd > 30 ? 0.16 : 0.4})` };
}

/** An edge that the axis cannot show, such as a negative one on a log scale, follows the border of the plot. */
function bandPath(plot: uPlot, x: number[], { low, high }: NonNullable<PlacedTrace['band']>): Path2D {
  const path = new Path2D();
  const { top, height } = plot.bbox;
  const lineTo = (at: number, position: number, border: number) =>
    path.lineTo(
      plot.valToPos(x[at]!, 'x', true),
      Number.isFinite(position) ? plot.valToPos(position, 'y', true) : border,
    );
  for (let at = 0; at < x.length; at++) lineTo(at, high[at]!, top);
  for (let at = x.length - 1; at >= 0; at--) lineTo(at, low[at]!, top + height);
  return path;
}
