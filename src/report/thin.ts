import type { Curve } from './page-data';

/** Keeps the ends, and the lowest and highest point of each stretch between them, so that spikes survive. */
export function thin(curve: Curve, points: number): Curve {
  const { x, y } = curve;
  const kept = new Set(x.length <= points ? x.keys() : [0, x.length - 1]);
  const stretches = x.length <= points ? 0 : Math.floor((points - 2) / 2);
  for (let stretch = 0; stretch < stretches; stretch++) {
    const from = Math.floor((stretch * x.length) / stretches);
    let [lowest, highest] = [from, from];
    for (let at = from; at < Math.floor(((stretch + 1) * x.length) / stretches); at++) {
      if (y[at]! < y[lowest]!) lowest = at;
      if (y[at]! > y[highest]!) highest = at;
    }
    kept.add(lowest).add(highest);
  }
  const order = [...kept].sort((a, b) => a - b);
  return { ...curve, x: order.map((at) => x[at]!), y: order.map((at) => Number(y[at]!.toPrecision(7))) };
}
