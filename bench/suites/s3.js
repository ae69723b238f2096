const { startProxy } = require('../../test/support/servers/proxy');
const { startS3 } = require('../../test/support/servers/s3');
const { tellStory } = require('../story');
const { UNITS, against, printTable } = require('../table');

const LATENCY = 30;

/** On a new server each, since it keeps its objects in memory. */
async function storyOn(kind, rounds) {
  const server = await startS3();
  let proxy;
  try {
    proxy = await startProxy(server.endpoint, { latency: LATENCY });
    const storeOf = (tool, round) =>
      `${tool === 'vio' ? 's3://' : `s3:${proxy.url}/`}${server.bucket}/${tool}-${round}`;
    const env = { ...server.env, AWS_ENDPOINT_URL: proxy.url, AWS_DEFAULT_REGION: server.env.AWS_REGION };
    return await tellStory({ kind, tools: ['vio', 'restic'], rounds, steps: ['first', 'restore'], storeOf, env });
  } finally {
    await proxy?.stop();
    await server.stop();
  }
}

module.exports = async ({ rounds }) => {
  const rows = [];
  for (const kind of ['small', 'large']) {
    const of = await storyOn(kind, rounds);
    for (const step of ['first', 'restore']) {
      const times = [of('vio', step), of('restic', step)];
      rows.push([
        `${kind}: ${step}`,
        ...times.map(UNITS.s),
        ...against(times[0] / times[1], 1),
        UNITS.MiB(of('vio', step, 'memory')),
      ]);
    }
  }
  printTable(
    `S3, with ${LATENCY} ms added to each request`,
    ['work', 'vio', 'restic', 'ratio', 'target', "vio's peak memory"],
    rows,
  );
};
