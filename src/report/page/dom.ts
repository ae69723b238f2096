import type { Value } from '../../snapshot/snapshot';
import { formatNumber } from '../../values/numbers';

export type Child = Node | string | false | undefined;

/** Strings become text nodes. The page builds everything this way and never parses markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]> = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter((child) => child !== false && child !== undefined));
  return node;
}

export function section(id: string, title: string, controls: Child[], ...body: Child[]): HTMLElement {
  return element(
    'section',
    { id },
    element('div', { className: 'bar' }, element('h2', {}, title), ...controls),
    ...body,
  );
}

export function dropdown(name: string, options: [value: number, text: string][], chosen: number, onchange: () => void) {
  const items = options.map(([value, text]) => new Option(text, String(value), false, value === chosen));
  const select = element('select', { onchange, ariaLabel: name }, ...items);
  return { label: element('label', {}, name, select), value: () => Number(select.value) };
}

export function toggle(name: string, onchange: () => void, checked = false) {
  const input = element('input', { type: 'checkbox', onchange, checked });
  return { label: element('label', {}, input, name), input };
}

export function swatch(colour: string | undefined): HTMLElement {
  const node = element('span', { className: 'swatch' });
  node.style.background = colour ?? '#a8b1bf';
  return node;
}

export function hint(text: string): HTMLElement {
  return element('p', { className: 'hint' }, text);
}

export function formatValue(value: Value | undefined): string {
  return typeof value === 'number' ? formatNumber(value, 5) : String(value ?? '');
}

/** `metrics.val.loss` as `metrics` and `val.loss`. */
export function splitKey(key: string): [prefix: string, name: string] {
  const dot = key.indexOf('.');
  return dot < 0 ? ['', key] : [key.slice(0, dot), key.slice(dot + 1)];
}
