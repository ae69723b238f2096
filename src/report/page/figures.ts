import type { PageRun } from '../page-data';
import { element, hint, section } from './dom';
import { runName } from './names';
import type { View } from './view';

/** A row for each file name and a column for each chosen run. In an `img`, an SVG can neither run nor fetch anything. */
export function showFigures(view: View, parent: HTMLElement): void {
  if (view.data.images.length === 0) return;
  const body = element('div');
  const enlarged = element('dialog', { onclick: () => enlarged.close() });
  parent.append(section('figures', 'Figures', [], body, enlarged));

  const figureOf = (run: PageRun, path: string) => {
    const found = run.figures.find((figure) => figure.path === path);
    const image = () => element('img', { src: view.data.images[found!.image]!, alt: `${path} of ${run.label}` });
    const onclick = () => {
      enlarged.replaceChildren(image());
      enlarged.showModal();
    };
    const content = found ? element('button', { onclick, title: 'Enlarge' }, image()) : hint('Not in this report.');
    return element('figure', {}, element('figcaption', {}, runName(view, run)), content);
  };
  view.watch(() => {
    const runs = [...view.chosen.keys()];
    const paths = [...new Set(runs.flatMap((run) => run.figures.map(({ path }) => path)))];
    const rows = paths.flatMap((path) => [
      element('h3', {}, path),
      element('div', { className: 'strip' }, ...runs.map((run) => figureOf(run, path))),
    ]);
    const empty =
      runs.length > 0 ? 'The chosen runs have no figures.' : 'Choose runs in the table to see their figures.';
    body.replaceChildren(...(rows.length > 0 ? rows : [hint(empty)]));
  });
}
