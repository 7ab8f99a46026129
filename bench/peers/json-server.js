// A JSON API of 100 routes, on the stack that the first argument names.
import { once } from 'node:events';

const RESOURCES = Array.from({ length: 25 }, (_, index) => `/api/v1/resource${index}`);
const itemOf = (id) => ({ id, name: 'Bollard', price: 12.5, tags: ['iron', 'quay'] });
const receiptOf = (order) => ({ customer: order.customer, lines: order.lines.length });

const STACKS = {
  async pierhead() {
    const { Server } = await import('pierhead');
    const api = (await import('pierhead/handlers')).router();
    for (const path of RESOURCES) {
      api
        .get(path, (_request, response) => response.json([]))
        .post(path, async (request, response) => response.json(receiptOf(await request.json())))
        .get(`${path}/:id`, (request, response) => response.json(itemOf(request.params.id)))
        .get(`${path}/:id/parts/:part`, (request, response) => response.json(itemOf(request.params.part)));
    }
    const server = new Server({ handler: api });
    await server.start();
    return server.port;
  },

  async fastify() {
    const app = (await import('fastify')).default();
    for (const path of RESOURCES) {
      app
        .get(path, (_request, reply) => void reply.send([]))
        .post(path, async (request) => receiptOf(request.body))
        .get(`${path}/:id`, (request, reply) => void reply.send(itemOf(request.params.id)))
        .get(`${path}/:id/parts/:part`, (request, reply) => void reply.send(itemOf(request.params.part)));
    }
    await app.listen({ port: 0, host: '127.0.0.1' });
    return app.server.address().port;
  },

  /** Only the POST, with no routing, and with events: they are faster than iterating the request. */
  async 'node:http'() {
    const { createServer } = await import('node:http');
    const textOf = (request) =>
      new Promise((resolve, reject) => {
        const chunks = [];
        request.on('data', (chunk) => chunks.push(chunk)).on('error', reject);
        request.on('end', () => resolve(Buffer.concat(chunks).toString()));
      });
    const server = createServer(async (request, response) => {
      const receipt = receiptOf(JSON.parse(await textOf(request)));
      response.setHeader('Content-Type', 'application/json');
      response.end(JSON.stringify(receipt));
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return server.address().port;
  },
};

process.on('disconnect', () => process.exit());
process.send({ port: await STACKS[process.argv[2]]() });
