import { spawn } from 'node:child_process';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { listen } from './loopback';

/**
 * Git's own `http-backend` for the bare repositories in a folder, behind the login `user:password`. Beside it is just
 * enough of the LFS batch API to put faults between git-lfs and a host; `objects` is what that holds.
 */
export async function startGitHttp(root) {
  const login = `Basic ${Buffer.from('user:password').toString('base64')}`;
  const objects = new Map();
  const server = createServer(async (request, response) => {
    const body = await buffer(request).catch(() => undefined);
    if (!body) return;
    if (request.headers.authorization !== login) return response.writeHead(401, { 'www-authenticate': 'Basic' }).end();
    const oid = /^\/objects\/(\w+)$/.exec(request.url)?.[1];
    if (request.url.endsWith('/objects/batch')) {
      const answer = batch(JSON.parse(body), objects, `http://${request.headers.host}`, login);
      response.writeHead(200, { 'content-type': 'application/vnd.git-lfs+json' }).end(JSON.stringify(answer));
    } else if (!oid) await runBackend(root, request, body, response);
    else if (request.method === 'GET') response.end(objects.get(oid));
    else {
      objects.set(oid, body);
      response.end();
    }
  });
  const { port, stop } = await listen(server);
  return { url: `http://127.0.0.1:${port}`, objects, stop };
}

function batch({ operation, objects: wanted }, objects, origin, authorization) {
  const answerFor = ({ oid, size }) =>
    operation === 'download' && !objects.has(oid)
      ? { oid, size, error: { code: 404, message: 'No such object' } }
      : { oid, size, actions: { [operation]: { href: `${origin}/objects/${oid}`, header: { authorization } } } };
  return { objects: wanted.map(answerFor) };
}

async function runBackend(root, { url, method, headers }, body, response) {
  const [path, query = ''] = url.split('?');
  const env = {
    PATH: process.env.PATH,
    GIT_PROJECT_ROOT: root,
    GIT_HTTP_EXPORT_ALL: '1',
    GIT_PROTOCOL: headers['git-protocol'],
    REMOTE_USER: 'user',
    REQUEST_METHOD: method,
    PATH_INFO: path,
    QUERY_STRING: query,
    CONTENT_TYPE: headers['content-type'],
    HTTP_CONTENT_ENCODING: headers['content-encoding'],
  };
  const backend = spawn('git', ['http-backend'], { env, stdio: ['pipe', 'pipe', 'ignore'] });
  backend.stdin.on('error', () => {}).end(body);
  const output = await buffer(backend.stdout);
  const end = output.indexOf('\r\n\r\n');
  const lines = output.toString('latin1', 0, end).split('\r\n');
  const { Status = '200', ...fields } = Object.fromEntries(lines.map((line) => line.split(': ')));
  response.statusCode = Number.parseInt(Status, 10);
  for (const [name, value] of Object.entries(fields)) response.setHeader(name, value);
  response.end(output.subarray(end + 4));
}
