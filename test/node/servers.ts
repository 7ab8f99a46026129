import { once } from 'node:events';
import http from 'node:http';
import { createSecureServer, createServer, nodeHandler } from 'pierhead/node';
import { onTestFinished } from 'vitest';
import { certificate } from '../support/certificates.js';
import { PROTOCOLS } from '../support/protocols.js';

/** Has `server` listen on loopback until the test ends. */
export async function listen(server, scheme = 'http') {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket));
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
    server.closeAllConnections?.();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  return { server, port, url: `${scheme}://127.0.0.1:${port}` };
}

/** For a test of what must be the same on both: node:http is the proof that the expectation is right. */
export const BOTH_SERVERS = [
  { name: 'node:http', createServer: http.createServer },
  { name: 'pierhead/node', createServer },
];

/** `createServer` or its TLS counterpart over each protocol. `serve(listener, options)` gives a server and a peer. */
export const SERVERS = PROTOCOLS.map(({ name, version, isSecure, peerOf, protocols }) => ({
  name: `createServer, ${name}`,
  version,
  isSecure,
  async serve(listener, options = {}) {
    const server = isSecure
      ? createSecureServer({ ...certificate, protocols, ...options }, listener)
      : createServer(options, listener);
    const listening = await listen(server, isSecure ? 'https' : 'http');
    return { ...listening, ...peerOf(listening) };
  },
}));

/** Every way to run a request listener. */
export const HOSTS = [
  ...SERVERS,
  ...PROTOCOLS.filter(({ isSecure }) => !isSecure).map((protocol) => ({
    ...protocol,
    name: `nodeHandler, ${protocol.name}`,
    serve: (listener) => protocol.serve(nodeHandler(listener)),
  })),
];
