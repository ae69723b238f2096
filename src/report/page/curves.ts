import { addToGroup } from '../../base/groups';
import { rankOfMetric } from '../../values/vocabulary';
import { meanCurve } from '../mean-curve';
import type { Curve, PageRun } from '../page-data';
import { suitsLog } from './axis';
import { dropdown, element, hint, section, toggle } from './dom';
import { groupName, legend, runName } from './names';
import { plotter } from './plot';
import type { Trace } from './trace';
import type { View } from './view';

const MAX_PLOTS = 48;

/** A plot for each series of one source, with all runs or groups overlaid. */
export function showCurves(view: View, parent: HTMLElement): void {
  const { sources, runs } = view.data;
  if (sources.length === 0) return;
  let drawers: (() => void)[] = [];
  const source = dropdown('Source', [...sources.entries()], 0, layOut);
  const others = toggle('Other runs in grey', draw, true);
  const singles = toggle('Single runs in grey', draw);
  const grid = element('div', { className: 'grid' });
  const help = hint("A line is the mean of a group's runs. Its band reaches one standard deviation to each side.");
  parent.append(section('curves', 'Curves', [source.label, others.label, singles.label], legend(view), grid, help));

  function draw() {
    others.label.hidden = view.isGrouped;
    singles.label.hidden = help.hidden = !view.isGrouped;
    for (const drawOne of drawers) drawOne();
  }

  function layOut() {
    const byAxes = new Map<string, Curve[]>();
    for (const curve of runs.flatMap((run) => run.curves)) {
      if (curve.source === sources[source.value()])
        addToGroup(byAxes, JSON.stringify([curve.xName, curve.yName]), curve);
    }
    const plots = [...byAxes.values()].sort(([a], [b]) => rankOfMetric(a!.yName) - rankOfMetric(b!.yName));
    const showsGrey = () => (view.isGrouped ? singles : others).input.checked;
    grid.replaceChildren();
    drawers = plots.slice(0, MAX_PLOTS).map((curves) => addPlot(view, grid, curves, showsGrey));
    draw();
  }
  view.watch(draw);
  layOut();
}

/** Returns the function that draws it. */
function addPlot(view: View, grid: HTMLElement, curves: Curve[], showsGrey: () => boolean): () => void {
  const { xName, yName } = curves[0]!;
  const members = new Set(curves);
  const curvesOf = (run: PageRun) => run.curves.filter((curve) => members.has(curve));
  const log = toggle('log', draw, suitsLog(curves.flatMap(({ y }) => [Math.min(...y), Math.max(...y)])));
  const holder = element('div', { className: 'plot' });
  grid.append(element('div', {}, element('div', { className: 'bar' }, element('h3', {}, yName), log.label), holder));
  const plot = plotter(holder);

  const runTraces = (run: PageRun, colour?: string) =>
    curvesOf(run).map(({ x, y }): Trace => ({ x, y, colour, name: () => runName(view, run) }));
  const groupTraces = () =>
    view.groups.map((group): Trace => {
      const mean = meanCurve(group.runs.map(curvesOf));
      return { ...mean, colour: group.colour, name: () => groupName(group) };
    });

  function draw() {
    const inGrey = showsGrey() ? view.shown.filter((run) => view.isGrouped || !view.chosen.has(run)) : [];
    const inColour = view.isGrouped
      ? groupTraces()
      : [...view.chosen].flatMap(([run, colour]) => runTraces(run, colour));
    // Later traces are drawn on top, so the first of the legend comes last.
    const traces = [...inGrey.flatMap((run) => runTraces(run)), ...inColour.reverse()];
    plot({ kind: 'lines', x: { name: xName }, y: { name: yName, log: log.input.checked }, traces, height: 280 });
  }
  return draw;
}
