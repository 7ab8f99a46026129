// Answers every request with the same short text, on the stack that the first argument names. A second
// argument is the certificate for TLS.
import { once } from 'node:events';

const TEXT = 'Hello, world!';
const tls = process.argv[3] && JSON.parse(process.argv[3]);
const END_OF_HEAD = Buffer.from('\r\n\r\n');
const CLOSE = Buffer.from('Connection: close');
const PREFACE_LENGTH = 24;
const HEADERS = 1;
const ignore = () => {};

async function listen(server) {
  await once(server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }), 'listening');
  return server.address().port;
}

const STACKS = {
  async pierhead() {
    const { HttpHeader, Server } = await import('pierhead');
    const server = new Server({
      tls,
      handler(_request, response) {
        response.headers.put(HttpHeader.CONTENT_TYPE, 'text/plain');
        response.end(TEXT);
      },
    });
    await server.start();
    return server.port;
  },

  async 'node:http'() {
    const { createServer } = await import(tls ? 'node:https' : 'node:http');
    return listen(
      // Pierhead's default, so that neither side drops the idle connections that are being weighed.
      createServer({ ...tls, keepAliveTimeout: 75_000 }, (_request, response) => {
        response.setHeader('Content-Type', 'text/plain');
        response.end(TEXT);
      }),
    );
  },

  /** The core API, which is faster than the one that imitates node:http. */
  async 'node:http2'() {
    const { createServer, createSecureServer } = await import('node:http2');
    const server = (tls ? createSecureServer(tls) : createServer()).on('stream', (stream) => {
      stream.on('error', ignore).respond({ ':status': 200, 'content-type': 'text/plain' });
      stream.end(TEXT);
    });
    return listen(server);
  },

  /** No protocol work, only a count of the heads: the most that is to be had. */
  async 'bare socket'() {
    const { createServer } = await import(tls ? 'node:tls' : 'node:net');
    const date = new Date().toUTCString();
    const answer = `HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\nDate: ${date}\r\nContent-Length: ${TEXT.length}\r\n\r\n${TEXT}`;
    function onData(bytes) {
      let heads = 0;
      for (let end = bytes.indexOf(END_OF_HEAD); end >= 0; end = bytes.indexOf(END_OF_HEAD, end + 4)) heads++;
      if (bytes.includes(CLOSE)) this.end(answer.replace('\r\n', `\r\n${CLOSE}\r\n`), 'latin1');
      else this.write(answer.repeat(heads), 'latin1');
    }
    return listen(createServer({ ...tls, noDelay: true }, (socket) => socket.on('data', onData).on('error', ignore)));
  },

  /** Only finds the HEADERS frames, and answers each with two frames that were made before. */
  async 'bare socket, HTTP/2'() {
    const { createServer } = await import(tls ? 'node:tls' : 'node:net');
    const settings = Buffer.from('000000040000000000', 'hex');
    const answer = Buffer.concat([
      Buffer.from('00000101040000000088' + '00000d000100000000', 'hex'),
      Buffer.from(TEXT),
    ]);
    function onSocket(socket) {
      let rest = Buffer.alloc(0);
      let at = PREFACE_LENGTH;
      socket.on('error', ignore).write(settings);
      socket.on('data', (bytes) => {
        const input = rest.length === 0 ? bytes : Buffer.concat([rest, bytes]);
        const ids = [];
        for (; at + 9 <= input.length; at += 9 + input.readUIntBE(at, 3)) {
          if (input[at + 3] === HEADERS) ids.push(input.readUInt32BE(at + 5));
        }
        rest = input.subarray(at);
        at = Math.max(at - input.length, 0);
        const output = Buffer.allocUnsafe(ids.length * answer.length).fill(answer);
        for (const [index, id] of ids.entries()) {
          for (const offset of [5, 15]) output.writeUInt32BE(id, index * answer.length + offset);
        }
        socket.write(output);
      });
    }
    return listen(createServer({ ...tls, ALPNProtocols: ['h2'], noDelay: true }, onSocket));
  },
};

process.on('disconnect', () => process.exit());
process.on('message', () => {
  globalThis.gc();
  globalThis.gc();
  process.send(process.memoryUsage());
});
process.send({ port: await STACKS[process.argv[2]]() });
