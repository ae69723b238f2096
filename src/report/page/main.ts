import type { PageData } from '../page-data';
import { showCurves } from './curves';
import { element, section } from './dom';
import { showFigures } from './figures';
import { showGroups } from './groups';
import { showScatter } from './scatter';
import { formatTime, showTable } from './table';
import { View } from './view';

const data: PageData = JSON.parse(document.getElementById('data')!.textContent!);
const view = new View(data);
const main = element('main', {}, element('header', {}, element('h1', {}, data.title), element('p', {}, summary())));
document.body.append(main);
for (const show of [showTable, showGroups, showCurves, showScatter, showFigures]) show(view, main);
if (data.notes.length > 0) {
  main.append(section('notes', 'Notes', [], ...data.notes.map((note) => element('p', { className: 'hint' }, note))));
}

let width = main.clientWidth;
new ResizeObserver(() => {
  if (main.clientWidth !== width) requestAnimationFrame(() => view.redraw());
  width = main.clientWidth;
}).observe(main);

function summary(): string {
  const { runs } = data;
  const days = runs.map(({ time }) => formatTime(time).slice(0, 10)).sort();
  const commits = [...new Set(runs.map(({ id }) => id.split('#')[0]!))];
  const failed = runs.filter(({ exitCode }) => exitCode).length;
  return [
    `${runs.length} ${runs.length === 1 ? 'run' : 'runs'}${failed > 0 ? `, ${failed} failed` : ''}`,
    commits.length > 1 ? `${commits.length} commits` : commits[0] && `commit ${commits[0].slice(0, 7)}`,
    days[0] === days.at(-1) ? days[0] : `${days[0]} to ${days.at(-1)}`,
  ]
    .filter(Boolean)
    .join(' · ');
}
