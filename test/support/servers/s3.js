// Plain JavaScript, because the benchmark loads it too.
const { spawn } = require('node:child_process');
const { join } = require('node:path');
const { createInterface } = require('node:readline');
const { S3 } = require('@aws-sdk/client-s3');
const { stopProcess } = require('./loopback');

/** Ceph's S3 gateway with one empty bucket. `env` points a vio at it, and `client` looks behind vio's back. */
async function startS3() {
  const server = spawn(join(__dirname, 's3-server'), [], { stdio: ['ignore', 'pipe', 'inherit'] });
  const env = {};
  for await (const line of createInterface(server.stdout)) {
    if (line === 'ready') return connect(server, env);
    const [name, value] = line.split('=');
    env[name] = value;
  }
  throw new Error('The S3 server did not start.');
}

async function connect(server, env) {
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';
  const client = new S3({
    endpoint: env.AWS_ENDPOINT_URL,
    region: env.AWS_REGION,
    credentials: { accessKeyId: env.AWS_ACCESS_KEY_ID, secretAccessKey: env.AWS_SECRET_ACCESS_KEY },
    forcePathStyle: true,
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
  });
  const stop = async () => {
    client.destroy();
    await stopProcess(server);
  };
  const bucket = 'vio-test';
  await client.createBucket({ Bucket: bucket }).catch((error) => stop().then(() => Promise.reject(error)));
  return { endpoint: env.AWS_ENDPOINT_URL, bucket, env, client, stop };
}

module.exports = { startS3 };
