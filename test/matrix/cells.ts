// Crosses the ways with the versions of HTTP. The other end of each connection is one of Node's own modules, except
// in HTTP/3, which Node lacks.
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { certificate } from '../support/certificates.js';
import { PROTOCOLS } from '../support/protocols.js';
import { asListener, onNode } from './hosts.js';
import { CALLING_WAYS, clientFor, SERVING_WAYS } from './ways.js';

function wireOf({ version, isSecure }) {
  const protocol = { 'HTTP/1.1': 'http/1.1', 'HTTP/2.0': isSecure ? 'h2' : 'h2c', 'HTTP/3.0': 'h3' }[version];
  return { protocol, tls: isSecure ? certificate : undefined };
}

/** Adds `ask`, which is `send` with the body read as text. */
function withAsk(link) {
  async function ask(target, options) {
    const response = await link.send(target, options);
    return { ...response, text: await text(response.body) };
  }
  return { ...link, ask };
}

/** A caller on Node's own client, with connections of its own. */
export function visitorOf(server, protocol) {
  const { open } = protocol.peerOf(server);
  function send(path, { method, headers, body, signal } = {}) {
    const call = open({ method, path, headers });
    signal?.addEventListener('abort', call.cancel);
    if (body === undefined || typeof body === 'string') call.upload.end(body);
    else Readable.from(body, { highWaterMark: 1 }).pipe(call.upload);
    return call.response;
  }
  return withAsk({ send });
}

const cross = (ways, starterOf) =>
  ways.flatMap((way) =>
    PROTOCOLS.map((protocol) => {
      const cell = { title: `${way.name}, ${protocol.name}`, way, protocol, wire: wireOf(protocol) };
      return { ...cell, start: starterOf(cell) };
    }),
  );

/** In each cell, `start(app, options)` resolves to `{ send, ask, stop, server }`, where `stop` ends our side gracefully. */
export const SERVING = cross(SERVING_WAYS, ({ way, protocol, wire }) => async (app, { guard } = {}) => {
  const server = await way.serve(app, wire, guard);
  onTestFinished(server.destroy);
  return { ...visitorOf(server, protocol), stop: server.stop, server };
});

export async function startOrigin(app, wire) {
  const server = await onNode(asListener(app), wire);
  onTestFinished(server.destroy);
  return server;
}

export const CALLING = cross(CALLING_WAYS, ({ way, wire }) => async (app, { clientOptions } = {}) => {
  const server = await startOrigin(app, wire);
  const client = clientFor(wire, { ...way.optionsFor?.(server.url), ...clientOptions?.(server) });
  onTestFinished(() => client.close({ timeout: 0 }));
  const sendTo = way.senderOn(client);
  return withAsk({
    send: (target, options) => sendTo(server.url + target, options),
    stop: () => client.close(),
    server,
  });
});

export const ALL = [...SERVING, ...CALLING];
