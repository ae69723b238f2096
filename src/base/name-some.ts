const MOST_NAMED = 3;

/** For a message: `a, b, c and 7 more`. */
export function nameSome(names: readonly string[]): string {
  const rest = names.length - MOST_NAMED;
  return names.slice(0, MOST_NAMED).join(', ') + (rest > 0 ? ` and ${rest} more` : '');
}
