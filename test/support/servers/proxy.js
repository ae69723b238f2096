// Plain JavaScript, because the benchmark loads it too.
const http = require('node:http');
const net = require('node:net');
const { setTimeout: sleep } = require('node:timers/promises');
const { listen } = require('./loopback');

const BUSY = '<?xml version="1.0"?><Error><Code>SlowDown</Code><Message>Slow down.</Message></Error>';

/**
 * An HTTP proxy in front of a loopback server. It logs `requests` as `{ method, url, headers, sent, received }`, counts
 * the bytes of bodies in `sent` and `received`, and delays each request by `latency` milliseconds.
 *
 * `inject(fault, matches, times)` spoils the next requests that match. A fault is an HTTP status, `cut-upload` or
 * `cut-download` (halfway through the body), `lose-answer` (after the server has acted) or `stall`.
 */
async function startProxy(target, { latency = 0 } = {}) {
  const agent = new http.Agent({ keepAlive: true });
  let faults = [];
  const total = (field) => proxy.requests.reduce((sum, request) => sum + request[field], 0);

  const server = http.createServer(async (incoming, outgoing) => {
    const { method, url, headers } = incoming;
    const request = { method, url, headers, sent: 0, received: 0 };
    proxy.requests.push(request);
    const planned = faults.find(({ matches, times }) => times > 0 && matches(request));
    if (planned) planned.times--;
    request.fault = planned?.fault;
    if (proxy.latency) await sleep(proxy.latency);
    if (request.fault === 'stall') return;
    const refuse = () => outgoing.writeHead(request.fault).end(request.fault === 503 ? BUSY : '');
    if (typeof request.fault === 'number') incoming.resume().on('end', refuse);
    else forward(request, incoming, outgoing, http.request(target, { method, path: url, headers, agent }));
  });
  server.keepAliveTimeout = 60_000;

  const { port, stop } = await listen(server);
  const proxy = {
    url: `http://127.0.0.1:${port}`,
    latency,
    requests: [],
    get sent() {
      return total('sent');
    },
    get received() {
      return total('received');
    },
    inject(fault, matches = () => true, times = 1) {
      faults.push({ fault, matches, times });
    },
    /** Forgets the requests and the faults. */
    reset() {
      proxy.requests = [];
      faults = [];
    },
    stop: () => stop().finally(() => agent.destroy()),
  };
  return proxy;
}

function forward(request, incoming, outgoing, upstream) {
  const cut = () => {
    incoming.socket.destroy();
    upstream.destroy();
  };
  const pass = (from, to, field, fault) => {
    const half = Number(from.headers['content-length'] ?? 0) / 2;
    from.on('error', cut).on('data', (piece) => {
      request[field] += piece.length;
      if (request.fault === fault && request[field] >= half) cut();
    });
    from.pipe(to);
  };
  outgoing.on('close', () => outgoing.writableFinished || cut());
  upstream.on('error', cut).on('response', (answer) => {
    if (request.fault === 'lose-answer') return cut();
    pass(answer, outgoing.writeHead(answer.statusCode, answer.headers), 'received', 'cut-download');
  });
  pass(incoming, upstream, 'sent', 'cut-upload');
}

/**
 * The same for ssh, at the level of TCP. `cutAfter(bytes)` cuts once, when that many more have passed either way.
 * Everything takes `delay` milliseconds longer in each direction.
 */
async function startRelay(targetPort, { delay = 0 } = {}) {
  let allowance = Number.POSITIVE_INFINITY;
  const server = net.createServer({ noDelay: true }, (client) => {
    relay.connections++;
    relay.openConnections++;
    client.on('close', () => relay.openConnections--);
    const upstream = net.connect({ port: targetPort, host: '127.0.0.1', noDelay: true });
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ]) {
      const afterDelay = (action) => (delay ? setTimeout(action, delay) : action());
      from.on('error', () => {}).on('close', () => afterDelay(() => to.destroySoon()));
      from.on('data', (piece) => {
        relay.bytes += piece.length;
        if (relay.bytes < allowance) return;
        allowance = Number.POSITIVE_INFINITY;
        client.destroy();
        upstream.destroy();
      });
      // With a delay, nothing holds the sender back but ssh's own window.
      if (delay) from.on('data', (piece) => afterDelay(() => to.write(piece)));
      else from.pipe(to);
    }
  });
  const relay = {
    ...(await listen(server)),
    connections: 0,
    openConnections: 0,
    bytes: 0,
    cutAfter(bytes) {
      allowance = relay.bytes + bytes;
    },
  };
  return relay;
}

module.exports = { startProxy, startRelay };
