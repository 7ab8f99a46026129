import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import net from 'node:net';
import { text } from 'node:stream/consumers';
import { HttpClient } from 'pierhead';
import { reverseProxy } from 'pierhead/handlers';
import { onTestFinished } from 'vitest';

/** Starts one of Node's servers for the test. `stop()` closes its connections too. */
export async function listen(server, port = 0) {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})));
  const stop = () =>
    new Promise((resolve) => {
      server.close(resolve);
      for (const socket of sockets) socket.destroy();
    });
  onTestFinished(stop);
  await once(server.listen(port, '127.0.0.1'), 'listening');
  return { server, port: server.address().port, url: `http://127.0.0.1:${server.address().port}`, stop };
}

export const UPSTREAM_PROTOCOLS = [
  { upstreamName: 'node:http', protocols: ['http/1.1'], start: (handler) => listen(http.createServer(handler)) },
  { upstreamName: 'node:http2', protocols: ['h2c'], start: (handler) => listen(http2.createServer(handler)) },
];

/** Answers each head with `answer`, or lets it deal with the socket. `received` is all that came. */
export async function rawUpstream(answer) {
  const upstream = await listen(
    net.createServer((socket) =>
      socket.on('data', (bytes) => {
        upstream.received += bytes.toString('latin1');
        if (!bytes.includes(' HTTP/1.1\r\n')) return;
        if (typeof answer === 'string') socket.write(answer, 'latin1');
        else answer(socket);
      }),
    ),
  );
  return Object.assign(upstream, { received: '' });
}

/** A reverse proxy with a client of its own, which `client` has the options of. */
export function proxyTo(upstreams, { client: clientOptions, ...options } = {}) {
  const client = new HttpClient(clientOptions);
  onTestFinished(() => client.close({ timeout: 0 }));
  return reverseProxy({ client, upstreams: [upstreams].flat().map((each) => each.url ?? each), ...options });
}

/** A handler for Node's servers that answers with the request, as JSON. */
export async function mirror(request, response) {
  const { method, url, headers } = request;
  response.end(JSON.stringify({ method, url, headers, body: await text(request), trailers: request.trailers }));
}
