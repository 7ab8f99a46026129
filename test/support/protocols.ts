import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { certificate } from './certificates.js';
import { HAS_QUIC } from './http3.js';
import { http3Peer } from './http3-peer.js';
import { startServer } from './servers.js';

/**
 * A peer opens calls: `open({ method, path, headers })` sends the head and returns
 * - `upload`: a Writable for the content, and `endWithTrailers(trailers)`;
 * - `response`: a promise of `{ status, headers, body: Readable, trailers() }`; a cut-off body fails the Readable;
 * - `interims`: the `{ status, headers }` seen so far, and `invited()`, which resolves on 100 Continue;
 * - `cancel()`.
 */
function http1Peer(server, module) {
  const agent = new module.Agent({ keepAlive: true, ca: certificate.cert, servername: 'localhost' });
  onTestFinished(() => agent.destroy());
  return ({ method = 'GET', path = '/', headers = {} } = {}) => {
    const upload = module.request({ host: '127.0.0.1', port: server.port, agent, method, path, headers });
    const interims = [];
    upload.on('information', ({ statusCode, headers }) => interims.push({ status: statusCode, headers }));
    upload.on('error', () => {});
    const response = once(upload, 'response').then(([body]) => ({
      status: body.statusCode,
      headers: body.headers,
      body,
      trailers: () => body.trailers,
    }));
    response.catch(() => {});
    upload.flushHeaders();
    return {
      upload,
      response,
      interims,
      invited: () => once(upload, 'continue'),
      endWithTrailers(trailers) {
        upload.addTrailers(trailers);
        upload.end();
      },
      cancel: () => upload.destroy(),
    };
  };
}

/** Node ends the Readable of a stream that was cut off as it ends a whole one, so this tells them apart. */
function strictBody(stream) {
  const body = new Readable({ read: () => stream.resume() });
  stream.on('data', (bytes) => body.push(bytes) || stream.pause());
  const finish = () =>
    stream.rstCode ? body.destroy(new Error(`Reset with code ${stream.rstCode}`)) : body.push(null);
  stream.on('end', finish).on('close', () => stream.readableEnded || body.destroy(new Error('Closed before its end')));
  return body.on('error', () => {});
}

function http2Peer(server) {
  let session = { closed: true };
  const sessions = [];
  onTestFinished(() => {
    for (const each of sessions) each.destroy();
  });
  return ({ method = 'GET', path = '/', headers = {} } = {}) => {
    if (session.closed || session.destroyed) {
      session = http2.connect(server.url, { ca: certificate.cert, servername: 'localhost', maxSessionMemory: 1000 });
      sessions.push(session.on('error', () => {}));
    }
    const isBare = ['GET', 'HEAD'].includes(method) && !Number(headers['content-length'] ?? 0);
    const upload = session.request(
      { ':method': method, ':path': path, ...headers },
      { endStream: isBare, waitForTrailers: !isBare },
    );
    const interims = [];
    let sentTrailers = {};
    let trailers = {};
    upload.on('headers', ({ ':status': status, ...headers }) => interims.push({ status, headers }));
    upload.on('wantTrailers', () => upload.sendTrailers(sentTrailers));
    upload.on('trailers', (received) => {
      trailers = { ...received };
    });
    upload.on('error', () => {});
    const response = new Promise((resolve, reject) => {
      upload.on('response', (received) => {
        const { ':status': status, ...headers } = Object.fromEntries(Object.entries(received));
        resolve({ status, headers, body: strictBody(upload), trailers: () => trailers });
      });
      upload.on('close', () => reject(new Error(`Closed with code ${upload.rstCode}, and no response`)));
    });
    response.catch(() => {});
    return {
      upload,
      response,
      interims,
      invited: () => once(upload, 'continue'),
      endWithTrailers(given) {
        sentTrailers = given;
        upload.end();
      },
      // close() would end the upload before it resets the stream.
      cancel: () => upload.destroy(Object.assign(new Error('Cancelled'), { name: 'AbortError' })),
    };
  };
}

function protocol({ name, version, isSecure, connect, protocols }) {
  /** A peer from Node's own modules, for anything with a `port` and a `url`. */
  function peerOf(server) {
    const open = connect(server);
    /** One whole call. `body` is sent with its length. */
    async function request(path = '/', { body, method = body === undefined ? 'GET' : 'POST', headers } = {}) {
      const length = body === undefined ? {} : { 'content-length': Buffer.byteLength(body) };
      const call = open({ method, path, headers: { ...length, ...headers } });
      call.upload.end(body);
      const response = await call.response;
      const bytes = await buffer(response.body);
      const { status, headers: received } = response;
      return {
        status,
        headers: received,
        bytes,
        text: bytes.toString(),
        trailers: response.trailers(),
        interims: call.interims,
      };
    }
    return { open, request };
  }
  return {
    name,
    version,
    isSecure,
    /** What a server needs as its option of that name. */
    protocols,
    peerOf,
    /** Starts a server, as `startServer` does, and a peer from Node's own modules to call it with. */
    async serve(options) {
      const given = typeof options === 'function' || options.handle ? { handler: options } : options;
      const server = await startServer(isSecure ? { tls: certificate, protocols, ...given } : given);
      return { server, ...peerOf(server) };
    },
  };
}

/** Beside the others, since `pierhead/node` always has a TCP port. */
export const H3 = protocol({
  name: 'h3',
  version: 'HTTP/3.0',
  isSecure: true,
  connect: http3Peer,
  protocols: ['h3', 'h2', 'http/1.1'],
});

/** For `describe.each(PROTOCOLS)('$name', ({ serve }) => ...)`: one suite over every protocol. */
export const PROTOCOLS = [
  protocol({ name: 'HTTP/1.1', version: 'HTTP/1.1', isSecure: false, connect: (server) => http1Peer(server, http) }),
  protocol({
    name: 'HTTP/1.1 on TLS',
    version: 'HTTP/1.1',
    isSecure: true,
    connect: (server) => http1Peer(server, https),
  }),
  protocol({ name: 'h2c', version: 'HTTP/2.0', isSecure: false, connect: http2Peer }),
  protocol({ name: 'h2', version: 'HTTP/2.0', isSecure: true, connect: http2Peer }),
  ...(HAS_QUIC ? [H3] : []),
];
