import { EventEmitter, once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import net from 'node:net';
import { HttpClient } from 'pierhead/client';
import { createSecureServer } from 'pierhead/node';
import { onTestFinished } from 'vitest';
import { QuicEndpoint } from '../../src/quic/endpoint.js';
import { certificate } from '../support/certificates.js';
import { exemptQuic, pingBeforeJumps } from '../support/clock.js';
import { HAS_QUIC } from '../support/http3.js';

/** A client that trusts the test certificate, and closes with the test. */
export function makeClient(options = {}) {
  const client = new HttpClient({ tls: { ca: certificate.cert }, ...options });
  onTestFinished(() => client.close({ timeout: 0 }));
  return client;
}

/** Starts any of Node's servers until the test ends. `sockets` lists every connection that it has had. */
export async function listen(server, scheme = 'http', address = { port: 0, host: '127.0.0.1' }) {
  const sockets = [];
  const track = (socket) => sockets.push(socket.on('error', () => {}));
  server.on('connection', track).on('quicConnection', track);
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  await once(server.listen(address), 'listening');
  const { port } = server.address();
  return { server, sockets, port, url: `${scheme}://${address.host}:${port}` };
}

/** A server that calls `script(socket, { head, connection, request })` for each head, with both counted from 1. */
export function scripted(script) {
  let connections = 0;
  const server = net.createServer({ noDelay: true }, (socket) => {
    const connection = ++connections;
    let request = 0;
    socket.on('data', (bytes) => {
      const head = bytes.toString('latin1');
      if (/^[A-Z]+ \S+ HTTP\/1.1\r\n/.test(head)) script(socket, { head, connection, request: ++request });
    });
  });
  return listen(server);
}

export const ok = (body, fields = '') => `HTTP/1.1 200 OK\r\n${fields}Content-Length: ${body.length}\r\n\r\n${body}`;

function peer(name, version, scheme, protocols, create) {
  return {
    name,
    version,
    protocols,
    /** One of Node's servers, and a client for it. `handler` is written for `node:http`'s API. */
    async serve(handler, clientOptions = {}, serverOptions = {}) {
      const started = await listen(create({ ...certificate, ...serverOptions }, handler), scheme);
      const client = makeClient({ protocols, ...clientOptions });
      const request = (path = '/', options = {}) => client.request(started.url + path, options);
      const text = async (path, options) => (await request(path, options)).text();
      /** The same server at another loopback address. */
      const alsoOn = (host) =>
        listen(create({ ...certificate, ...serverOptions }, handler), scheme, { host, port: started.port });
      return { ...started, client, request, text, alsoOn, pool: client.destination(started.url).pool };
    },
  };
}

export const HTTP1 = peer('node:http', 'HTTP/1.1', 'http', undefined, http.createServer);
export const HTTPS = peer('node:https', 'HTTP/1.1', 'https', undefined, https.createServer);
export const H2C = peer('node:http2 in cleartext', 'HTTP/2.0', 'http', ['h2c'], http2.createServer);
export const H2 = peer('node:http2 on TLS', 'HTTP/2.0', 'https', undefined, http2.createSecureServer);
export const H3 = peer('pierhead/node on HTTP/3', 'HTTP/3.0', 'https', ['h3'], createHttp3Server);

/** `peers`, and `H3` if this Node has HTTP/3. */
export const andH3 = (...peers) => (HAS_QUIC ? [...peers, H3] : peers);
export const TCP_PEERS = [HTTP1, HTTPS, H2C, H2];
export const PEERS = andH3(...TCP_PEERS);

/** Node has no such server. This one announces each QUIC connection as an object with a socket's `destroy` and `close`. */
function createHttp3Server(options, handler) {
  exemptQuic(QuicEndpoint);
  function onSettings(_, session) {
    const { connection } = session;
    const socket = Object.assign(new EventEmitter(), { closed: false, destroy: () => connection.close(0x100) });
    const stopPinging = pingBeforeJumps(session);
    const { listener } = connection;
    const onClose = (error) => {
      stopPinging();
      listener.onClose(error);
      Object.assign(socket, { closed: true, destroyed: true }).emit('close');
    };
    connection.listener = { ...listener, onClose };
    server.emit('quicConnection', socket);
  }
  const server = createSecureServer(
    { ...options, protocols: ['h3', 'h2'], http3: { ...options.http3, onSettings } },
    handler,
  );
  return server;
}

/** A handler that keeps its responses open until `releaseAll()`. `until(count)` waits for that many requests. */
export function holding() {
  const arrivals = new EventEmitter();
  const responses = [];
  let isReleased = false;
  return {
    responses,
    handler(_request, response) {
      responses.push(response);
      if (isReleased) response.end('done');
      arrivals.emit('request');
    },
    async until(count) {
      while (responses.length < count) await once(arrivals, 'request');
      return responses[count - 1];
    },
    releaseAll() {
      isReleased = true;
      for (const response of responses) response.end('done');
    },
  };
}

export const hello = (_request, response) => response.end('hello');
export const code = (promise) =>
  promise.then(
    () => 'fulfilled',
    (error) => error.code,
  );
export const countsOf = (pool) => [pool.activeCount, pool.idleCount, pool.pendingCount, pool.queuedCount];
export const times = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)));
export const closed = (socket) => socket.closed || new Promise((resolve) => socket.on('close', resolve));
