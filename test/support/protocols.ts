import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { certificate } from './certificates.js';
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

function protocol({ name, version, isSecure, connect }) {
  return {
    name,
    version,
    isSecure,
    /** Starts a server, as `startServer` does, and a peer from Node's own modules to call it with. */
    async serve(options) {
      const given = typeof options === 'function' || options.handle ? { handler: options } : options;
      const server = await startServer(isSecure ? { tls: certificate, ...given } : given);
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
      return { server, open, request };
    },
  };
}

/** For `describe.each(PROTOCOLS)('$name', ({ serve }) => ...)`: one suite over every protocol. */
export const PROTOCOLS = [
  protocol({ name: 'HTTP/1.1', version: 'HTTP/1.1', isSecure: false, connect: (server) => http1Peer(server, http) }),
  protocol({
    name: 'HTTP/1.1 on TLS',
    version: 'HTTP/1.1',
    isSecure: true,
    connect: (server) => http1Peer(server, https),
  }),
];
