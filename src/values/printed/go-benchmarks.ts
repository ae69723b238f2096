import { numberOf } from '../numbers';
import type { Row } from '../shapes/rows';

export const GO_BENCHMARK = /^(Benchmark\S*?)(?:-(\d+))?[ \t]+\d+((?:[ \t]+[-+\d.e]+ \S+)+)[ \t]*$/m;

/** A line of `go test -bench`: the name with the number of CPUs, the iterations, then numbers with their units. */
export function goBenchmarkIn(line: string): Row | undefined {
  const [, name, cpus = '1', measurements] = GO_BENCHMARK.exec(line) ?? [];
  if (name === undefined) return undefined;
  const row: Row = new Map().set('name', name).set('params.cpus', Number(cpus));
  for (const [, number, unit] of measurements!.matchAll(/(\S+) (\S+)/g)) row.set(unit!, numberOf(number) ?? null);
  return row;
}
