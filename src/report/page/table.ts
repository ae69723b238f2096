import type { PageRun } from '../page-data';
import { element, formatValue, hint, section, splitKey } from './dom';
import { parseFilter } from './filter';
import type { View } from './view';

const MAX_ROWS = 1000;

export function showTable(view: View, parent: HTMLElement): void {
  const { columns, runs, shared } = view.data;
  const numeric = columns.map((_, at) => view.isNumeric(at));
  const example = view.mainMetric < 0 ? '' : `, or a condition: ${splitKey(columns[view.mainMetric]!)[1]} < 0.5`;
  const search = element('input', {
    type: 'search',
    ariaLabel: 'Filter runs',
    placeholder: `Filter by words${example}`,
  });
  search.oninput = () => view.setFilter(parseFilter(view, search.value));
  const status = element('span', { className: 'status', role: 'status' });
  const controls = [
    search,
    status,
    element('button', { onclick: () => view.chooseFirst(5) }, 'Choose first 5'),
    element('button', { onclick: () => view.chooseFirst(0) }, 'Choose none'),
  ];
  const headers = [
    header(view, 'id', '', 'Run'),
    header(view, 'message', '', 'Message'),
    ...columns.map((key, at) => header(view, key, ...splitKey(key), numeric[at])),
    header(view, 'time', '', 'Saved'),
  ];
  const body = element('tbody');
  const table = element('table', {}, element('thead', {}, element('tr', {}, element('td'), ...headers)), body);
  const nothing = hint('No run passes the filter.');
  const common = shared.map(([key, value]) => element('li', {}, element('span', {}, key), ` ${value}`));
  const details = element(
    'details',
    {},
    element('summary', {}, `Same in all runs (${shared.length})`),
    element('ul', {}, ...common),
  );
  parent.append(
    section(
      'runs',
      'Runs',
      controls,
      element('div', { className: 'scroll' }, table),
      nothing,
      shared.length > 0 && details,
    ),
  );

  const rows = new Map<PageRun, ReturnType<typeof rowOf>>();
  let listed: PageRun[] | undefined;
  view.watch(() => {
    const visible = view.shown.slice(0, MAX_ROWS);
    for (const run of visible) if (!rows.has(run)) rows.set(run, rowOf(view, run, numeric));
    for (const { update } of rows.values()) update();
    // Replacing the rows would take the keyboard's focus away, so they stay in place unless their order changed.
    if (listed !== view.shown) body.replaceChildren(...visible.map((run) => rows.get(run)!.row));
    listed = view.shown;
    nothing.hidden = visible.length > 0 || runs.length === 0;
    const cut = view.shown.length > MAX_ROWS ? `, first ${MAX_ROWS} listed` : '';
    status.textContent = `${view.shown.length} of ${runs.length} shown${cut}, ${view.chosen.size} chosen`;
  });
}

function header(view: View, key: string, group: string, name: string, numeric = false): HTMLElement {
  const button = element('button', { title: key, onclick: () => view.sortBy(key) }, element('small', {}, group), name);
  const cell = element('th', { className: numeric ? 'number' : '', scope: 'col' }, button);
  view.watch(() => {
    cell.ariaSort = view.order.key !== key ? null : view.order.descending ? 'descending' : 'ascending';
  });
  return cell;
}

function rowOf(view: View, run: PageRun, numeric: boolean[]) {
  const box = element('input', {
    type: 'checkbox',
    ariaLabel: `Choose ${run.label}`,
    onchange: () => view.toggle(run),
  });
  const badges = [
    ...run.tags.map((tag) => element('span', { className: 'badge' }, tag)),
    Boolean(run.exitCode) && element('span', { className: 'badge failed' }, `exit ${run.exitCode}`),
  ];
  const cells = run.values.map((value, at) =>
    element('td', { className: numeric[at] ? 'number' : '', title: String(value ?? '') }, formatValue(value)),
  );
  const row = element(
    'tr',
    {},
    element('td', {}, box),
    element('td', { className: 'id', title: run.id }, run.label),
    element('td', { title: run.message }, ...badges, run.message.split('\n')[0]),
    ...cells,
    element('td', { className: 'time', title: run.time }, formatTime(run.time)),
  );
  const update = () => {
    box.checked = view.chosen.has(run);
    box.style.accentColor = view.colourOf(run) ?? '';
    row.classList.toggle('chosen', box.checked);
  };
  return { row, update };
}

/** In the reader's time zone, as `2025-03-31 14:00`. */
export function formatTime(time: string): string {
  return new Date(time).toLocaleString('sv-SE').slice(0, 16);
}
