// An application of Express, Fastify or Koa. The arguments are the server (node:http, node:http2, pierhead/node or
// nodeHandler) and the framework.
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { listenWithPierhead } from '../support/listen.js';
import { sampleText } from '../support/sample-text.js';

const [stack, framework] = process.argv.slice(2);
const itemOf = (id) => ({ id, name: 'Bollard', price: 12.5, tags: ['iron', 'quay'] });
const LARGE = Buffer.from(sampleText(256 * 1024));
const PIECES = Array.from({ length: 50 }, () => sampleText(1024));

const FRAMEWORKS = {
  async Express() {
    const express = (await import('express')).default;
    return express()
      .get('/items/:id', (request, response) => response.json(itemOf(request.params.id)))
      .post('/items', express.json(), (request, response) => response.status(201).json(request.body))
      .get('/large', (_request, response) => response.type('text').end(LARGE))
      .get('/stream', (_request, response) => Readable.from(PIECES).pipe(response.type('text')));
  },

  async Fastify() {
    const app = (await import('fastify')).default();
    app.get('/items/:id', (request, reply) => void reply.send(itemOf(request.params.id)));
    await app.ready();
    return app.routing;
  },

  async Koa() {
    const app = new (await import('koa')).default();
    // The load leaves in the middle of its last requests.
    app.silent = true;
    app.use((context) => {
      context.body = itemOf(context.path.slice('/items/'.length));
    });
    return app.callback();
  },
};

async function listen(listener) {
  if (stack === 'nodeHandler') return listenWithPierhead((await import('pierhead/node')).nodeHandler(listener));
  const server = (await import(stack)).createServer(listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

process.on('disconnect', () => process.exit());
process.send({ port: await listen(await FRAMEWORKS[framework]()) });
