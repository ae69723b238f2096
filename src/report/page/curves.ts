import { addToGroup } from '../../base/groups';
import type { Curve } from '../page-data';
import { suitsLog } from './axis';
import { dropdown, element, section, toggle } from './dom';
import { plotter } from './plot';
import { legend } from './table';
import type { View } from './view';

const MAX_PLOTS = 48;

/** A plot for each column of one series file, with every run overlaid. */
export function showCurves(view: View, parent: HTMLElement): void {
  const curves = view.data.runs.flatMap((run) => run.curves);
  const paths = [...new Set(curves.map(({ path }) => path))];
  if (paths.length === 0) return;
  let drawers: (() => void)[] = [];
  const draw = () => {
    for (const drawOne of drawers) drawOne();
  };
  const file = dropdown('File', [...paths.entries()], 0, layOut);
  const others = toggle('Other runs in grey', draw, true);
  const grid = element('div', { className: 'grid' });
  parent.append(section('curves', 'Curves', [file.label, others.label], legend(view), grid));

  function layOut() {
    const groups = new Map<string, Curve[]>();
    for (const curve of curves.filter(({ path }) => path === paths[file.value()])) {
      addToGroup(groups, JSON.stringify([curve.xName, curve.yName]), curve);
    }
    grid.replaceChildren();
    drawers = [...groups.values()].slice(0, MAX_PLOTS).map((group) => addPlot(view, grid, group, others.input));
    draw();
  }
  view.watch(draw);
  layOut();
}

function addPlot(view: View, grid: HTMLElement, group: Curve[], others: HTMLInputElement): () => void {
  const { xName, yName } = group[0]!;
  const members = new Set(group);
  const log = toggle('log', draw, suitsLog(group.flatMap(({ y }) => [Math.min(...y), Math.max(...y)])));
  const holder = element('div', { className: 'plot' });
  grid.append(element('div', {}, element('div', { className: 'bar' }, element('h3', {}, yName), log.label), holder));
  const plot = plotter(view, holder);

  function draw() {
    const runs = new Set([...(others.checked ? view.shown : []), ...view.chosen.keys()]);
    const traces = [...runs].flatMap((run) =>
      run.curves.filter((curve) => members.has(curve)).map(({ x, y }) => ({ run, x, y })),
    );
    plot({ kind: 'lines', x: { name: xName }, y: { name: yName, log: log.input.checked }, traces, height: 280 });
  }
  return draw;
}
