import uPlot from 'uplot';
import type { PageRun } from '../page-data';
import { type Axis, positionOn, type Range, rangeOf, tickLabel, ticksOn } from './axis';
import { element, hint } from './dom';
import { runName } from './table';
import type { View } from './view';

/** One run's line or dot. */
export interface Trace {
  run: PageRun;
  x: number[];
  y: number[];
}

interface Spec {
  kind: 'lines' | 'dots';
  x: Axis;
  y: Axis;
  traces: Trace[];
  height: number;
}

const FONT = '12px system-ui, sans-serif';
const REACH = 24;

/** Returns what draws into `holder`, replacing the last plot. Hover names a run, a click chooses a dot, a drag zooms. */
export function plotter(view: View, holder: HTMLElement): (spec: Spec) => void {
  let plot: uPlot | undefined;
  return (spec) => {
    plot?.destroy();
    plot = undefined;
    holder.replaceChildren();
    const traces = spec.traces.map((trace) => place(trace, spec)).filter(({ x }) => x.length > 0);
    const layers = [...view.chosen.keys()].reverse();
    traces.sort((a, b) => layers.indexOf(a.run) - layers.indexOf(b.run));
    holder.dataset.traces = String(traces.length);
    if (traces.length === 0) return holder.append(hint('The runs shown have no values for these axes.'));
    const whole = {
      x: rangeOf(
        spec.x,
        traces.flatMap(({ x }) => x),
        spec.kind === 'dots' ? 0.04 : 0,
      ),
      y: rangeOf(
        spec.y,
        traces.flatMap(({ y }) => y),
        0.06,
      ),
    };
    const data = [null, ...traces.map(({ x, y }) => [x, y])] as unknown as uPlot.AlignedData;
    plot = new uPlot(optionsFor(view, spec, traces, whole, holder.clientWidth), data, holder);
    interact(view, plot, spec, traces);
  };
}

function place({ run, x, y }: Trace, spec: Spec): Trace {
  const [xs, ys] = [x.map((value) => positionOn(spec.x, value)), y.map((value) => positionOn(spec.y, value))];
  const fits = (_: number, at: number) => Number.isFinite(xs[at]) && Number.isFinite(ys[at]);
  return { run, x: xs.filter(fits), y: ys.filter(fits) };
}

function optionsFor(
  view: View,
  spec: Spec,
  traces: Trace[],
  whole: Record<'x' | 'y', Range>,
  width: number,
): uPlot.Options {
  const ranges = { ...whole };
  const zoom = (plot: uPlot, to: typeof whole) =>
    plot.batch(() => {
      Object.assign(ranges, to);
      for (const scale of ['x', 'y'] as const) plot.setScale(scale, { min: to[scale][0], max: to[scale][1] });
    });
  const zoomToSelection = (plot: uPlot) => {
    const { left, top, width, height } = plot.select;
    plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
    if (width < 8 || height < 8) return;
    const x: Range = [plot.posToVal(left, 'x'), plot.posToVal(left + width, 'x')];
    zoom(plot, { x, y: [plot.posToVal(top + height, 'y'), plot.posToVal(top, 'y')] });
  };
  const axis = (scale: 'x' | 'y', most: number): uPlot.Axis => ({
    scale,
    font: FONT,
    labelFont: FONT,
    label: scale === 'x' || spec.kind === 'dots' ? spec[scale].name : undefined,
    labelSize: 20,
    size: scale === 'x' ? 28 : 62,
    stroke: '#556070',
    grid: { stroke: '#eceff3', width: 1 },
    ticks: { show: false },
    // uPlot draws no axis unless it finds a step that it likes, even though `splits` then ignores that step.
    incrs: [5],
    space: 0,
    splits: () => ticksOn(spec[scale], ranges[scale], most),
    values: (_, ticks) => ticks.map((tick) => tickLabel(spec[scale], tick)),
  });
  return {
    mode: 2,
    width,
    height: spec.height,
    padding: [10, 18, 0, 0],
    legend: { show: false },
    cursor: {
      x: false,
      y: false,
      points: { show: false },
      dataIdx: () => null,
      drag: { x: true, y: true, setScale: false },
      bind: {
        dblclick: (plot) => () => {
          zoom(plot, whole);
          return null;
        },
      },
    },
    scales: { x: { time: false, range: () => ranges.x }, y: { range: () => ranges.y } },
    axes: [axis('x', Math.max(3, width / 90)), axis('y', spec.height / 45)],
    series: [{}, ...traces.map((trace) => seriesFor(view.chosen.get(trace.run), trace, spec.kind, traces.length))],
    hooks: { setSelect: [zoomToSelection] },
  };
}

function seriesFor(colour: string | undefined, trace: Trace, kind: Spec['kind'], crowd: number): uPlot.Series {
  const facets = [{ scale: 'x' }, { scale: 'y' }];
  const paths: uPlot.Series.PathBuilder = (plot) => {
    const path = new Path2D();
    for (const [at, position] of trace.x.entries()) {
      const [left, top] = [plot.valToPos(position, 'x', true), plot.valToPos(trace.y[at]!, 'y', true)];
      if (kind === 'dots') path.arc(left, top, (colour ? 6 : 4) * devicePixelRatio, 0, 2 * Math.PI);
      else path.lineTo(left, top);
    }
    return { stroke: path, fill: kind === 'dots' ? path : null, flags: 1 };
  };
  if (kind === 'dots') return { facets, paths, width: 1, stroke: '#fff', fill: colour ?? 'rgba(100, 116, 139, 0.55)' };
  return { facets, paths, width: colour ? 2 : 1, stroke: colour ?? `rgba(100, 116, 139, ${crowd > 30 ? 0.16 : 0.4})` };
}

function interact(view: View, plot: uPlot, spec: Spec, traces: Trace[]): void {
  const tip = element('div', { className: 'tip', hidden: true });
  const ring = element('div', { className: 'ring', hidden: true });
  plot.over.append(ring, tip);
  plot.over.onmousemove = ({ offsetX, offsetY }) => {
    const point = nearestPoint(plot, traces, offsetX, offsetY);
    tip.hidden = ring.hidden = !point;
    if (!point) return;
    const { trace, at, left, top } = point;
    const reading = (scale: 'x' | 'y') =>
      element('div', {}, `${spec[scale].name}: ${tickLabel(spec[scale], trace[scale][at]!)}`);
    tip.replaceChildren(runName(view, trace.run), reading('y'), reading('x'));
    Object.assign(ring.style, { left: `${left}px`, top: `${top}px` });
    const tipLeft = left > plot.over.clientWidth / 2 ? left - tip.offsetWidth - 12 : left + 12;
    Object.assign(tip.style, { left: `${tipLeft}px`, top: `${Math.max(0, top - tip.offsetHeight - 8)}px` });
  };
  plot.over.onmouseleave = () => {
    tip.hidden = ring.hidden = true;
  };
  plot.over.onclick = ({ offsetX, offsetY }) => {
    const point = nearestPoint(plot, traces, offsetX, offsetY);
    if (point && spec.kind === 'dots') view.toggle(point.trace.run);
  };
}

function nearestPoint(plot: uPlot, traces: Trace[], x: number, y: number) {
  let best: { trace: Trace; at: number; left: number; top: number } | undefined;
  let least = REACH;
  for (const trace of traces) {
    for (let at = 0; at < trace.x.length; at++) {
      const left = plot.valToPos(trace.x[at]!, 'x');
      if (Math.abs(left - x) > least) continue;
      const top = plot.valToPos(trace.y[at]!, 'y');
      const distance = Math.hypot(left - x, top - y);
      if (distance <= least) [best, least] = [{ trace, at, left, top }, distance];
    }
  }
  return best;
}
