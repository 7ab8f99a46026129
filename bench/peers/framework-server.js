// A JSON route of Express or Fastify. The arguments are the server, node:http or pierhead/node, and the framework.
import { once } from 'node:events';

const [module, framework] = process.argv.slice(2);
const { createServer } = await import(module);
const itemOf = (id) => ({ id, name: 'Bollard', price: 12.5, tags: ['iron', 'quay'] });

const FRAMEWORKS = {
  async Express() {
    const app = (await import('express')).default();
    app.get('/items/:id', (request, response) => response.json(itemOf(request.params.id)));
    return createServer(app);
  },

  async Fastify() {
    const app = (await import('fastify')).default({ serverFactory: (listener) => createServer(listener) });
    app.get('/items/:id', (request, reply) => void reply.send(itemOf(request.params.id)));
    await app.ready();
    return app.server;
  },
};

const server = await FRAMEWORKS[framework]();
await once(server.listen(0, '127.0.0.1'), 'listening');
process.on('disconnect', () => process.exit());
process.send({ port: server.address().port });
