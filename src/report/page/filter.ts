import { type Comparison, holds } from '../../query/operators';
import type { PageRun } from '../page-data';
import { splitKey } from './dom';
import type { View } from './view';

/** Terms are words to find anywhere in a run, or conditions such as `loss < 0.1`. A run must meet them all. */
export function parseFilter(view: View, text: string): (run: PageRun) => boolean {
  // Spaces around an operator are removed first, so that each condition is one word.
  const terms = text.replace(/\s*(!=|[<>]=?|==?|~)\s*/g, '$1').match(/(?:"[^"]*"|\S)+/g) ?? [];
  const tests = terms.map((term) => testOf(view, term.replaceAll('"', '')));
  return (run) => tests.every((test) => test(run));
}

function testOf(view: View, term: string): (run: PageRun) => boolean {
  const [, name = '', operator, wanted = ''] = /^(.+?)(!=|[<>]=?|==?|~)(.*)$/.exec(term) ?? [];
  const key = findKey(view, name);
  if (!key || !operator) {
    return (run) => contains([run.label, run.id, run.message, ...run.tags, ...run.values].join('\n'), term);
  }
  if (wanted === '') return () => true;
  if (operator === '~') return (run) => contains(String(view.read(run, key) ?? ''), wanted);
  return (run) => holds(view.read(run, key), operator.replace('==', '=') as Comparison, wanted);
}

function findKey({ data }: View, name: string): string | undefined {
  return (
    [...data.columns, 'id', 'time', 'message', 'tags', 'exitCode'].find((key) => key === name) ??
    data.columns.find((key) => splitKey(key)[1] === name) ??
    data.columns.find((key) => [...'./:'].some((separator) => key.endsWith(separator + name)))
  );
}

function contains(text: string, part: string): boolean {
  return text.toLowerCase().includes(part.toLowerCase());
}
