import { shortKey } from '../../query/combinations';
import { formatSummary, summarize } from '../../query/statistics';
import { element, hint, section, splitKey, toggle } from './dom';
import { groupName } from './names';
import type { PageGroup, View } from './view';

const MOST_SETTINGS = 16;
const MOST_ROWS = 200;

/** A box to tick for each setting, and a table of the groups that the ticked ones make. */
export function showGroups(view: View, parent: HTMLElement): void {
  const { columns, settings, runs, groupBy } = view.data;
  if (groupBy.length === 0 && (settings.length === 0 || runs.length < 3)) return;
  const keys = settings.slice(0, Math.max(MOST_SETTINGS, groupBy.length));
  const regroup = () => view.setGroupBy(keys.filter((_, at) => boxes[at]!.input.checked));
  const boxes = keys.map((key) => toggle(shortKey(key), regroup, groupBy.includes(key)));
  const body = element('div');
  const controls = [element('span', { className: 'status' }, 'Group by'), ...boxes.map(({ label }) => label)];
  parent.append(section('groups', 'Groups', controls, body));

  const metrics = columns.filter((key, at) => /^(metrics|run)\./.test(key) && view.isNumeric(at));
  view.watch(() => {
    if (!view.isGrouped) {
      body.replaceChildren(hint('Tick the settings to compare. Runs that agree in them are averaged, as over seeds.'));
      return;
    }
    const uncounted = view.shown.length - view.groups.reduce((sum, group) => sum + group.runs.length, 0);
    const remarks = [
      'Mean ± sample standard deviation.',
      uncounted > 0 && `Runs not counted, as failed, repeated or without values: ${uncounted}.`,
      view.groups.length > MOST_ROWS && `The first ${MOST_ROWS} of ${view.groups.length} groups are listed.`,
    ];
    const table = groupTable(view, metrics);
    body.replaceChildren(element('div', { className: 'scroll' }, table), hint(remarks.filter(Boolean).join(' ')));
  });
}

function groupTable(view: View, metrics: string[]): HTMLElement {
  const title = (prefix: string, name: string, className = 'number') =>
    element('th', { className, scope: 'col' }, element('small', {}, prefix), name);
  const titles = [title('', 'Group', ''), title('', 'Runs'), ...metrics.map((key) => title(...splitKey(key)))];
  const rowOf = (group: PageGroup) => {
    const summaries = metrics.map((key) => summarize(group.runs.map((run) => view.read(run, key))));
    const numbers = [String(group.runs.length), ...summaries.map((one) => formatSummary(one, group.runs.length))];
    const cells = numbers.map((text) => element('td', { className: 'number' }, text));
    return element('tr', {}, element('th', { scope: 'row' }, groupName(group)), ...cells);
  };
  const rows = view.groups.slice(0, MOST_ROWS).map(rowOf);
  return element('table', {}, element('thead', {}, element('tr', {}, ...titles)), element('tbody', {}, ...rows));
}
