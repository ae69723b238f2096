// Plain JavaScript, because the benchmark loads it too.
const { once } = require('node:events');
const { createServer } = require('node:net');

/** Listens on a free port of 127.0.0.1. `stop` also ends the open connections. */
async function listen(server) {
  const sockets = new Set();
  server.on('connection', (socket) => {
    sockets.add(socket);
    socket.on('close', () => sockets.delete(socket)).on('error', () => {});
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const cutAll = () => {
    for (const socket of sockets) socket.destroy();
  };
  const stop = async () => {
    cutAll();
    await once(server.close(), 'close');
  };
  return { port: server.address().port, cutAll, stop };
}

/** One on which nothing listens. */
async function freePort() {
  const { port, stop } = await listen(createServer());
  await stop();
  return port;
}

async function stopProcess(child) {
  if (child.exitCode !== null || child.signalCode !== null) return;
  child.kill();
  await once(child, 'exit');
}

module.exports = { listen, freePort, stopProcess };
