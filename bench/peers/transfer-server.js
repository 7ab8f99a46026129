// Streams a large response to a GET, and counts the content of a POST.
// Arguments: the stack, the protocol, the size, and for TLS the certificate.
import { once } from 'node:events';
import '../support/app-libraries.js';

const [stack, protocol, sizeText, certificate] = process.argv.slice(2);
const SIZE = Number(sizeText);
/** What a file stream reads at a time. */
const PIECE = Buffer.alloc(64 * 1024, 'x');

const tls = ['h2', 'https'].includes(protocol) ? JSON.parse(certificate) : undefined;

async function startPierhead() {
  const { Server } = await import('pierhead');
  const server = new Server({
    tls,
    async handler(request, response) {
      if (request.method === 'GET') {
        response.headers.put('content-length', SIZE);
        for (let sent = 0; sent < SIZE; sent += PIECE.length) await response.write(PIECE);
      } else {
        let received = 0;
        for await (const bytes of request.body) received += bytes.length;
        response.status = received === SIZE ? 200 : 400;
      }
      response.end();
    },
  });
  await server.start();
  return server.port;
}

async function answer(method, input, output, respond) {
  if (method === 'GET') {
    respond(200, { 'content-length': SIZE });
    for (let sent = 0; sent < SIZE; sent += PIECE.length) if (!output.write(PIECE)) await once(output, 'drain');
  } else {
    let received = 0;
    input.on('data', (bytes) => {
      received += bytes.length;
    });
    await once(input, 'end');
    respond(received === SIZE ? 200 : 400, {});
  }
  output.end();
}

async function createHttp1() {
  const { createServer } = await import(tls ? 'node:https' : 'node:http');
  return createServer({ ...tls }, (request, response) =>
    answer(request.method, request, response, (status, headers) => response.writeHead(status, headers)),
  );
}

/** With the windows that Pierhead starts with, since Node's own 64 KiB would hold its uploads back. */
async function createHttp2() {
  const { createServer, createSecureServer } = await import('node:http2');
  return (tls ? createSecureServer : createServer)({ ...tls, settings: { initialWindowSize: 2 ** 20 } })
    .on('session', (session) => session.setLocalWindowSize(2 ** 24))
    .on('stream', (stream, { ':method': method }) =>
      answer(method, stream, stream, (status, headers) => stream.respond({ ':status': status, ...headers })),
    );
}

async function startNode() {
  const server = await (protocol.startsWith('h2') ? createHttp2() : createHttp1());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

process.on('disconnect', () => process.exit());
const port = await (stack === 'pierhead' ? startPierhead() : startNode());
process.send({ url: `${tls ? 'https' : 'http'}://127.0.0.1:${port}/` });
