// Each way to serve an app, written as its users would write it. Child processes load this file, so it needs no Vitest.
//
// An app is `async ({ target, method, headers, body, connection, onSent }) => ({ status, headers, body })`. A body is a
// string or an async iterable. `onSent(listener)` is the way's own report that the response has been written.
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { Server } from 'pierhead';
import { fetchHandler } from 'pierhead/fetch';
import { createSecureServer, createServer } from 'pierhead/node';

const ignore = () => {};

export const asHandler = (app) => async (request, response) => {
  const reply = await app({
    target: request.target,
    method: request.method,
    headers: Object.fromEntries([...request.headers].map(({ name, value }) => [name.toLowerCase(), value])),
    body: request.body,
    onSent: (listener) => request.addCompletionListener(listener),
  });
  response.status = reply.status ?? 200;
  for (const [name, value] of Object.entries(reply.headers ?? {})) response.headers.put(name, value);
  if (typeof reply.body === 'string') return response.end(reply.body);
  for await (const bytes of reply.body) await response.write(bytes);
  response.end();
};

export const asListener = (app) => (req, res) => {
  const { url: target, method, headers } = req;
  const connection = req.stream?.session ?? req.socket;
  app({ target, method, headers, body: req, connection, onSent: (listener) => res.on('finish', listener) })
    .then((reply) => {
      res.writeHead(reply.status ?? 200, reply.headers);
      if (typeof reply.body === 'string') return res.end(reply.body);
      return pipeline(Readable.from(reply.body, { highWaterMark: 1 }), res);
    })
    .catch(() => res.destroy());
};

export const asFetchHandler = (app) =>
  fetchHandler(async (request, context) => {
    const { pathname, search } = new URL(request.url);
    const { body, ...init } = await app({
      target: pathname + search,
      method: request.method,
      headers: Object.fromEntries(request.headers),
      body: request.body ?? [],
      onSent: (listener) => context.request.addCompletionListener(listener),
    });
    return new Response(body, init);
  });

/** Each function below resolves to `{ url, port, stop, destroy }`, where `stop` is graceful. */
export async function onServer(handler, { tls, protocol }) {
  const server = new Server({ handler, tls, protocols: protocol === 'h3' ? ['h3'] : undefined, onError: ignore });
  await server.start();
  return { url: server.url, port: server.port, stop: () => server.stop(), destroy: () => server.stop({ timeout: 0 }) };
}

async function listen(server, { tls }) {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  const stop = () => new Promise((resolve) => server.close(resolve));
  const destroy = () => {
    for (const socket of sockets) socket.destroy();
    server.closeAllConnections?.();
    return stop();
  };
  return { url: `${tls ? 'https' : 'http'}://127.0.0.1:${port}`, port, stop, destroy };
}

export function onAdapter(listener, wire) {
  // Node's server always has a TCP port.
  const protocols = wire.protocol === 'h3' ? ['h3', 'h2'] : [wire.protocol];
  return listen(
    wire.tls ? createSecureServer({ ...wire.tls, protocols }, listener) : createServer({ protocols }, listener),
    wire,
  );
}

/** Node's own servers, as the peers of our clients. */
export function onNode(listener, wire) {
  if (wire.protocol === 'h3') return onAdapter(listener, wire);
  const create = {
    'http/1.1': wire.tls ? https.createServer : http.createServer,
    h2c: http2.createServer,
    h2: http2.createSecureServer,
  }[wire.protocol];
  return listen(create({ ...wire.tls, maxSessionMemory: 1000 }, listener), wire);
}
