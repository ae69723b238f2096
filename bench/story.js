const { mkdirSync } = require('node:fs');
const { join } = require('node:path');
const { compareTrees, exec, makeWorkload, measure, mebibytesIn, median, newProject, remove } = require('./measure');
const { TOOLS } = require('./tools');

/**
 * Takes each tool through the steps on one workload, a step at a time and in an order that rotates with the round.
 * Returns a function that gives the median of a step's `time`, `memory` or `size` for a tool, or that of one round.
 */
async function tellStory({ kind, scale = 1, tools, rounds, steps, storeOf, env, fill }) {
  const samples = [];
  for (let round = 0; round < rounds; round++) {
    const project = await newProject('project');
    const stores = join(process.env.BENCH_FOLDER, 'stores');
    const restored = join(process.env.BENCH_FOLDER, 'restored');
    const order = tools.map((_, position) => tools[(position + round) % tools.length]);
    const store = (tool) => storeOf?.(tool, round) ?? join(stores, tool);
    mkdirSync(stores);
    await (fill ? fill(project) : makeWorkload(kind, 'first', project, scale));
    for (const tool of order) await exec(TOOLS[tool].init(store(tool)), { cwd: project, env });

    for (const step of steps) {
      if (step === 'next') await makeWorkload(kind, 'next', project, scale);
      for (const tool of order) {
        const cwd = step === 'restore' ? join(restored, tool) : project;
        mkdirSync(cwd, { recursive: true });
        const command =
          step === 'restore' ? TOOLS[tool].restore(store(tool), 'first') : TOOLS[tool].save(store(tool), step);
        const before = storeOf ? 0 : await mebibytesIn(store(tool));
        await warm(step !== 'restore' ? project : !storeOf && store(tool));
        const figures = await measure(command, { cwd, env });
        samples.push({ tool, step, ...figures, size: storeOf ? 0 : (await mebibytesIn(store(tool))) - before });
        if (step === 'restore') await compareTrees(project, cwd);
      }
    }
    await remove(project, stores, restored, process.env.XDG_CACHE_HOME, process.env.BORG_BASE_DIR);
  }
  return (tool, step, figure = 'time', round = undefined) => {
    const figures = samples
      .filter((sample) => sample.tool === tool && sample.step === step)
      .map((sample) => sample[figure]);
    return round === undefined ? median(figures) : figures[round];
  };
}

/** Before each measurement, because borg drops what it reads from the page cache. */
async function warm(folder) {
  if (folder) await exec(['sh', '-c', 'find . -type f -exec cat {} + >/dev/null'], { cwd: folder });
}

module.exports = { tellStory };
