import uPlot from 'uplot';
import { type Range, rangeOf, tickLabel, ticksOn } from './axis';
import { hint } from './dom';
import { addHover } from './hover';
import { type PlacedTrace, place, type Spec, seriesFor } from './trace';

const FONT = '12px system-ui, sans-serif';

/** Returns a function that draws into `holder`, replacing the last plot. A drag zooms in, and a double click out. */
export function plotter(holder: HTMLElement): (spec: Spec) => void {
  let plot: uPlot | undefined;
  return (spec) => {
    plot?.destroy();
    plot = undefined;
    holder.replaceChildren();
    const traces = spec.traces.map((trace) => place(trace, spec)).filter(({ x }) => x.length > 0);
    holder.dataset.traces = String(traces.length);
    if (traces.length === 0) return holder.append(hint('The runs shown have no values for these axes.'));
    const across = traces.flatMap(({ x }) => x);
    const up = traces.flatMap(({ y, band }) => [...y, ...(band?.low ?? []), ...(band?.high ?? [])]);
    const whole = {
      x: rangeOf(spec.x, across, spec.kind === 'dots' ? 0.04 : 0),
      y: rangeOf(spec.y, up.filter(Number.isFinite), 0.06),
    };
    const data = [null, ...traces.map(({ x, y }) => [x, y])] as unknown as uPlot.AlignedData;
    plot = new uPlot(optionsFor(spec, traces, whole, holder.clientWidth), data, holder);
    addHover(plot, spec, traces);
  };
}

function optionsFor(spec: Spec, traces: PlacedTrace[], whole: Record<'x' | 'y', Range>, width: number): uPlot.Options {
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
    // uPlot draws an axis only if one of `incrs` leaves `space` between ticks. These always do; `splits` sets the ticks.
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
    series: [{}, ...traces.map((trace) => seriesFor(trace, spec.kind, traces.length))],
    hooks: { setSelect: [zoomToSelection] },
  };
}
