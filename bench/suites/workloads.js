const { tellStory } = require('../story');
const { UNITS, against, printTable } = require('../table');
const { TOOLS } = require('../tools');

const STEPS = ['first', 'unchanged', 'restore', 'next'];
const ROWS = [
  ['small', 'first commit', 'first', 'time', 0.35, 'restic'],
  ['small', 'unchanged', 'unchanged', 'time', 0.25, 'restic'],
  ['small', '1% changed', 'next', 'time', 0.3, 'restic'],
  ['small', 'restore', 'restore', 'time', 0.35, 'restic'],
  ['small', 'store size', 'first', 'size', 1, 'restic'],
  ['large', 'first commit', 'first', 'time', 1, 'tar+zstd'],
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
    const of = (tool) => stories[kind](tool, step, figure);
    const cells = tools.map((tool) => UNITS[figure === 'time' ? 's' : 'MiB'](of(tool)));
    return [`${kind}: ${title}`, ...cells, ...against(of('vio') / of(peer), target, peer)];
  });
  const peaks = Object.entries(stories).map(([kind, story]) => {
    const peak = (tool) => Math.max(...STEPS.map((step) => story(tool, step, 'memory')));
    return [
      `${kind}: peak memory`,
      ...tools.map((tool) => UNITS.MiB(peak(tool))),
      '',
      `300 MiB${peak('vio') > 300 ? ' (missed)' : ''}`,
    ];
  });
  printTable('The two workloads', ['work', ...tools, 'vio is', 'target'], [...rows, ...peaks]);
};
