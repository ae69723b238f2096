const { spawn } = require('node:child_process');
const { once } = require('node:events');
const http = require('node:http');
const { join } = require('node:path');
const { createInterface } = require('node:readline');
const { exec } = require('../measure');
const { tellStory } = require('../story');
const { UNITS, against, printTable } = require('../table');

const LATENCY = 30;
const BUCKET = 'bench';

async function withServer(use) {
  const server = spawn(join(__dirname, '../../test/support/servers/s3-server'), [], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const ended = once(server, 'exit');
  try {
    const env = {};
    for await (const line of createInterface(server.stdout)) {
      if (line === 'ready') return await use(env);
      env[line.split('=')[0]] = line.split('=')[1];
    }
    throw new Error('The S3 server did not start.');
  } finally {
    server.kill();
    await ended;
  }
}

async function withLatency(target, use) {
  const agent = new http.Agent({ keepAlive: true });
  const proxy = http.createServer((incoming, outgoing) => {
    const { method, url: path, headers } = incoming;
    setTimeout(() => {
      const upstream = http.request(target, { method, path, headers, agent });
      upstream.on('response', (answer) => answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers)));
      incoming.pipe(upstream.on('error', () => outgoing.destroy()));
    }, LATENCY);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  try {
    return await use(`http://127.0.0.1:${proxy.address().port}`);
  } finally {
    proxy.close().closeAllConnections();
    agent.destroy();
  }
}

/** On a new server each, since it keeps its objects in memory. */
function storyOn(kind, rounds) {
  return withServer((env) =>
    withLatency(env.AWS_ENDPOINT_URL, async (url) => {
      const signing = [
        '--aws-sigv4',
        `aws:amz:${env.AWS_REGION}:s3`,
        '-u',
        `${env.AWS_ACCESS_KEY_ID}:${env.AWS_SECRET_ACCESS_KEY}`,
      ];
      await exec([
        'curl',
        '-sSf',
        '--noproxy',
        '*',
        '-X',
        'PUT',
        ...signing,
        '-H',
        'x-amz-content-sha256: UNSIGNED-PAYLOAD',
        `${url}/${BUCKET}`,
      ]);
      const storeOf = (tool, round) => `${tool === 'vio' ? 's3://' : `s3:${url}/`}${BUCKET}/${tool}-${round}`;
      const settings = { ...env, AWS_ENDPOINT_URL: url, AWS_DEFAULT_REGION: env.AWS_REGION };
      return tellStory({ kind, tools: ['vio', 'restic'], rounds, steps: ['first', 'restore'], storeOf, env: settings });
    }),
  );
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
