const BARS = '▁▂▃▄▅▆▇█';

/** A plot in one line of at most `width` characters. With more points than that, a bar is the mean of its stretch of x. */
export function sparkline({ x, y }: { x: number[]; y: number[] }, width: number): string {
  const heights = y.length <= width ? y : meansOfStretches(x, y, width);
  const [low, high] = [Math.min(...heights), Math.max(...heights)];
  // Halved, since the distance between two finite numbers can overflow.
  const shareOf = (height: number) => (high === low ? 0.5 : (height / 2 - low / 2) / (high / 2 - low / 2));
  return heights.map((height) => BARS[Math.round(shareOf(height) * (BARS.length - 1))]).join('');
}

/** A stretch without points repeats the one before it. */
function meansOfStretches(x: number[], y: number[], width: number): number[] {
  const span = x.at(-1)! - x[0]! || 1;
  const stretches: number[][] = Array.from({ length: width }, () => []);
  for (const [at, value] of y.entries()) {
    stretches[Math.min(width - 1, Math.floor(((x[at]! - x[0]!) / span) * width))]?.push(value);
  }
  const means: number[] = [];
  for (const values of stretches) {
    const mean = values.reduce((sum, value) => sum + value / values.length, 0);
    means.push(values.length > 0 ? mean : (means.at(-1) ?? y[0]!));
  }
  return means;
}
