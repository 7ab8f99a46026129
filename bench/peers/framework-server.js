// A JSON route of Express or Fastify. The arguments are the server (node:http, pierhead/node or nodeHandler) and the
// framework.
import { once } from 'node:events';
import { listenWithPierhead } from '../support/listen.js';

const [stack, framework] = process.argv.slice(2);
const itemOf = (id) => ({ id, name: 'Bollard', price: 12.5, tags: ['iron', 'quay'] });

const FRAMEWORKS = {
  async Express() {
    const app = (await import('express')).default();
    app.get('/items/:id', (request, response) => response.json(itemOf(request.params.id)));
    return app;
  },

  async Fastify() {
    const app = (await import('fastify')).default();
    app.get('/items/:id', (request, reply) => void reply.send(itemOf(request.params.id)));
    await app.ready();
    return app.routing;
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
