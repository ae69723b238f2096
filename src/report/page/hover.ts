import type uPlot from 'uplot';
import { tickLabel } from './axis';
import { element } from './dom';
import type { PlacedTrace, Spec } from './trace';

/** How near the pointer must come to a point, in pixels. */
const REACH = 24;

/** Hovering near a point names its trace and gives its values. A click goes to that trace. */
export function addHover(plot: uPlot, spec: Spec, traces: PlacedTrace[]): void {
  const tip = element('div', { className: 'tip', hidden: true });
  const ring = element('div', { className: 'ring', hidden: true });
  plot.over.append(ring, tip);
  plot.over.onmousemove = ({ offsetX, offsetY }) => {
    const point = nearestPoint(plot, traces, offsetX, offsetY);
    tip.hidden = ring.hidden = !point;
    if (!point) return;
    const { trace, at, left, top } = point;
    const reading = (scale: 'x' | 'y') =>
      element('div', {}, `${spec[scale].name}: ${tickLabel(spec[scale], trace[scale][at]!)}`);
    const runs = trace.counts ? [element('div', {}, `runs: ${trace.counts[at]}`)] : [];
    tip.replaceChildren(trace.name(), reading('y'), reading('x'), ...runs);
    Object.assign(ring.style, { left: `${left}px`, top: `${top}px` });
    const tipLeft = left > plot.over.clientWidth / 2 ? left - tip.offsetWidth - 12 : left + 12;
    Object.assign(tip.style, { left: `${tipLeft}px`, top: `${Math.max(0, top - tip.offsetHeight - 8)}px` });
  };
  plot.over.onmouseleave = () => {
    tip.hidden = ring.hidden = true;
  };
  plot.over.onclick = ({ offsetX, offsetY }) => {
    nearestPoint(plot, traces, offsetX, offsetY)?.trace.onclick?.();
  };
}

function nearestPoint(plot: uPlot, traces: PlacedTrace[], x: number, y: number) {
  let best: { trace: PlacedTrace; at: number; left: number; top: number } | undefined;
  let least = REACH;
  for (const trace of traces) {
    for (let at = 0; at < trace.x.length; at++) {
      const left = plot.valToPos(trace.x[at]!, 'x');
      if (Math.abs(left - x) > least) continue;
      const top = plot.valToPos(trace.y[at]!, 'y');
      const distance = Math.hypot(left - x, top - y);
      if (distance <= least) [best, least] = [{ trace, at, left, top }, distance];
    }
  }
  return best;
}
