import { sortByValue } from '../../query/operators';
import { numberOf } from '../../values/numbers';
import type { PageRun } from '../page-data';
import { type Axis, suitsLog } from './axis';
import { dropdown, element, hint, section, toggle } from './dom';
import { legend, runName } from './names';
import { plotter } from './plot';
import type { View } from './view';

export function showScatter(view: View, parent: HTMLElement): void {
  const { columns, runs } = view.data;
  if (view.mainMetric < 0 || columns.length < 2 || runs.length < 2) return;
  const numbers = (column: number) => runs.map((run) => numberOf(run.values[column]) ?? Number.NaN);
  const settings = [...columns.keys()].filter((at) => /^(meta|params)\./.test(columns[at]!));
  const anyOther = view.mainMetric === 0 ? 1 : 0;
  const firstX = settings.find((at) => view.isNumeric(at)) ?? settings[0] ?? anyOther;
  const control = (name: string, options: [number, string][], first: number) => {
    const log = toggle('log', draw, suitsLog(numbers(first)));
    const column = dropdown(name, options, first, () => {
      log.input.checked = suitsLog(numbers(column.value()));
      draw();
    });
    return { column, log };
  };
  const y = control(
    'Metric',
    [...columns.entries()].filter(([at]) => view.isNumeric(at)),
    view.mainMetric,
  );
  const x = control('Against', [...columns.entries()], firstX);
  const holder = element('div', { className: 'plot' });
  const controls = [y.column.label, y.log.label, x.column.label, x.log.label];
  const help = hint('Click a dot to choose its run. Drag to zoom, double-click to zoom out.');
  parent.append(section('scatter', 'Metric against parameter', controls, legend(view), holder, help));
  const plot = plotter(holder);

  function draw() {
    const [across, up] = [x, y].map(({ column, log }) => {
      log.input.disabled = !view.isNumeric(column.value());
      return scaleFor(view, column.value(), log.input.checked);
    });
    const chosenLast = view.shown.toSorted((a, b) => Number(view.chosen.has(a)) - Number(view.chosen.has(b)));
    const traces = chosenLast.map((run) => ({
      x: [across!.read(run)],
      y: [up!.read(run)],
      colour: view.colourOf(run),
      isLarge: view.chosen.has(run),
      name: () => runName(view, run),
      onclick: () => view.toggle(run),
    }));
    plot({ kind: 'dots', x: across!.axis, y: up!.axis, traces, height: 320 });
  }
  view.watch(draw);
}

function scaleFor(view: View, column: number, log: boolean): { axis: Axis; read: (run: PageRun) => number } {
  const name = view.data.columns[column]!;
  if (view.isNumeric(column)) return { axis: { name, log }, read: (run) => numberOf(run.values[column]) ?? Number.NaN };
  const present = view.shown.map((run) => run.values[column]).filter((value) => value !== null);
  const categories = sortByValue([...new Set(present.map(String))], (text) => text, false);
  const read = ({ values }: PageRun) =>
    values[column] === null ? Number.NaN : categories.indexOf(String(values[column]));
  return { axis: { name, categories }, read };
}
