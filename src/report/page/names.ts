import { describeSettings } from '../../query/combinations';
import type { PageRun } from '../page-data';
import { element, swatch } from './dom';
import type { PageGroup, View } from './view';

const MOST_SETTINGS = 4;

/** The key to the plots: the groups if there are any, and otherwise the chosen runs. */
export function legend(view: View): HTMLElement {
  const list = element('div', { className: 'legend' });
  view.watch(() => {
    const coloured = view.groups.filter(({ colour }) => colour);
    const names = view.isGrouped ? coloured.map(groupName) : [...view.chosen.keys()].map((run) => runName(view, run));
    list.replaceChildren(...names);
  });
  return list;
}

export function groupName({ name, colour }: PageGroup): HTMLElement {
  return element('span', { className: 'run', title: name }, swatch(colour), name);
}

/** Its settings and its message. The id is added only where those do not tell it from another run. */
export function runName(view: View, run: PageRun): HTMLElement {
  const name = describeRun(view, run);
  const needsId = name === '' || view.data.runs.some((other) => other !== run && describeRun(view, other) === name);
  const id = needsId && element('span', { className: 'id' }, ` ${run.label}`);
  return element('span', { className: 'run', title: `${name}\n${run.label}` }, swatch(view.colourOf(run)), name, id);
}

function describeRun(view: View, run: PageRun): string {
  const keys = view.data.settings.filter((key) => view.read(run, key) !== undefined).slice(0, MOST_SETTINGS);
  const values = keys.map((key) => view.read(run, key) ?? null);
  return [describeSettings(keys, values), run.message.split('\n')[0]].filter(Boolean).join(' · ');
}
