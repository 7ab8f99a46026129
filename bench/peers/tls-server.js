// Answers every request with the same short text over TLS, on the stack that the first argument names.
import { once } from 'node:events';

const TEXT = 'Hello, world!';
const [stack, certificate] = process.argv.slice(2);
const tls = JSON.parse(certificate);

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

  async 'node:https'() {
    const { createServer } = await import('node:https');
    const server = createServer(tls, (_request, response) => {
      response.setHeader('Content-Type', 'text/plain');
      response.end(TEXT);
    });
    await once(server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }), 'listening');
    return server.address().port;
  },
};

process.on('disconnect', () => process.exit());
process.send({ port: await STACKS[stack]() });
