const { tellStory } = require('../story');
const { UNITS, against, printTable } = require('../table');
const { TOOLS } = require('../tools');

const STEPS = ['first', 'unchanged', 'restore', 'next'];
const MOST_MEMORY = 140;
const ROWS = [
  ['small', 'first commit', 'first', 'time', 1.25, 'tar+zstd'],
  ['small', 'unchanged', 'unchanged', 'time', 0.6, 'tar+zstd'],
  ['small', '1% changed', 'next', 'time', 0.7, 'tar+zstd'],
  ['small', 'restore', 'restore', 'time', 1, 'tar+zstd'],
  ['small', 'store size', 'first', 'size', 1, 'restic'],
  ['large', 'first commit', 'first', 'time', 0.9, 'tar+zstd'],
  ['large', 'unchanged', 'unchanged', 'time', 0.5, 'restic'],
  ['large', 'next step', 'next', 'time', 0.6, 'restic'],
  ['large', 'restore', 'restore', 'time', 0.85, 'tar+zstd'],
  ['large', 'growth at the next step', 'next', 'size', 1, 'restic'],
];

module.exports = async ({ rounds }) => {
  const tools = Object.keys(TOOLS);
  const stories = {};
  for (const kind of ['small', 'large']) stories[kind] = await tellStory({ kind, tools, rounds, steps: STEPS });

  const rows = ROWS.map(([kind, title, step, figure, target, peer]) => {
    const of = (tool, round) => stories[kind](tool, step, figure, round);
    const ratios = Array.from({ length: rounds }, (_, round) => of('vio', round) / of(peer, round));
    const spread = `${Math.min(...ratios).toFixed(2)} to ${Math.max(...ratios).toFixed(2)}`;
    const cells = tools.map((tool) => UNITS[figure === 'time' ? 's' : 'MiB'](of(tool)));
    return [`${kind}: ${title}`, ...cells, ...against(of('vio') / of(peer), target, peer), spread];
  });
  const peaks = Object.entries(stories).map(([kind, story]) => {
    const peak = (tool) => Math.max(...STEPS.map((step) => story(tool, step, 'memory')));
    return [
      `${kind}: peak memory`,
      ...tools.map((tool) => UNITS.MiB(peak(tool))),
      '',
      `${MOST_MEMORY} MiB${peak('vio') > MOST_MEMORY ? ' (missed)' : ''}`,
      '',
    ];
  });
  printTable('The two workloads', ['work', ...tools, 'vio is', 'target', 'by round'], [...rows, ...peaks]);
};
