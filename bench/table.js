const UNITS = {
  s: (value) => `${value.toFixed(2)} s`,
  ms: (value) => `${Math.round(value * 1000)} ms`,
  MiB: (value) => `${value.toFixed(value < 100 ? 1 : 0)} MiB`,
};

/** Prints Markdown, ready for docs/performance.md. */
function printTable(title, header, rows) {
  const line = (cells) => `| ${cells.join(' | ')} |`;
  console.log([`## ${title}`, '', line(header), `|${'---|'.repeat(header.length)}`, ...rows.map(line), ''].join('\n'));
}

/** The cells for a ratio and its target. */
function against(ratio, target, of = '') {
  return [`${ratio.toFixed(2)}${of && ` x ${of}`}`, `${target}${ratio > target ? ' (missed)' : ''}`];
}

module.exports = { UNITS, against, printTable };
