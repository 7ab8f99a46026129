import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { Body, MetaData } from 'pierhead/http';
import { Http2Session } from 'pierhead/http2';
import { onTestFinished } from 'vitest';

export const OK = MetaData.response({ status: 200 });

export const head = (init = {}) => MetaData.request({ scheme: 'http', authority: 'localhost', target: '/', ...init });

export function deferred() {
  const result = {};
  result.promise = new Promise((resolve) => Object.assign(result, { resolve }));
  return result;
}

export async function readAll(stream) {
  const chunks = [];
  for await (const chunk of new Body(stream.content)) chunks.push(chunk);
  return Buffer.concat(chunks);
}

/** Listens on loopback until the test ends. */
export async function listen(server) {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return server.address().port;
}

export function dial(port) {
  const socket = connect({ port, host: '127.0.0.1', noDelay: true });
  onTestFinished(() => socket.destroy());
  return socket;
}

/** Runs a server session on each connection. `session` is the first, and `closed` its outcome. */
export async function serveSessions(options = {}) {
  const first = deferred();
  const closed = deferred();
  const server = createServer({ noDelay: true }, (socket) => {
    first.resolve(new Http2Session(socket, { role: 'server', onClose: closed.resolve, ...options }));
  });
  return { port: await listen(server), session: first.promise, closed: closed.promise };
}

export const connectSession = (port, options = {}) => new Http2Session(dial(port), { role: 'client', ...options });

/** Two sessions of ours, with their settings exchanged. */
export async function sessionPair(serverOptions = {}, clientOptions = {}) {
  const { port, session, closed } = await serveSessions(serverOptions);
  const client = connectSession(port, clientOptions);
  const server = await session;
  await client.ping();
  await server.ping();
  return { client, server, serverClosed: closed };
}

/** Opens a stream and records what its listener hears. */
export function open(session, init = {}, last = true) {
  const response = deferred();
  const closed = deferred();
  const seen = { interim: [], trailers: undefined, response: response.promise, closed: closed.promise };
  seen.stream = session.newStream(head(init), last, {
    onInterim: (each) => seen.interim.push(each),
    onResponse: response.resolve,
    onTrailers: (trailers) => Object.assign(seen, { trailers }),
    onClose: closed.resolve,
  });
  return seen;
}
