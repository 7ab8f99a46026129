// A service with a router, a session, a request log and compression, on the stack that the first argument names.
import { createWriteStream } from 'node:fs';
import { devNull } from 'node:os';

const RESOURCES = Array.from({ length: 25 }, (_, index) => `/api/v1/resource${index}`);
const log = createWriteStream(devNull);

/** Under the 1 KiB from which both stacks compress, as most answers to a POST are. */
function place(order, session) {
  const orders = (session.get('orders') ?? 0) + 1;
  session.set('orders', orders);
  return { customer: order.customer, lines: order.lines.length, orders };
}

const STACKS = {
  async pierhead() {
    const { Server } = await import('pierhead');
    const { compress, requestLog, router, sessions } = await import('pierhead/handlers');
    const api = router();
    for (const path of RESOURCES) {
      api.post(`${path}/:id`, async (request, response) =>
        response.json(place(await request.json(), await request.session())),
      );
    }
    const server = new Server({
      handler: requestLog({ format: 'json', output: log }, compress({}, sessions({}, api))),
    });
    await server.start();
    return server.port;
  },

  async fastify() {
    const app = (await import('fastify')).default();
    // One line for each request, as on the other stack. Fastify's own logger writes two.
    app.addHook('onResponse', ({ id, ip, method, url, headers }, { statusCode, elapsedTime }, done) => {
      const entry = {
        time: new Date(),
        id,
        ip,
        method,
        url,
        statusCode,
        elapsedTime,
        userAgent: headers['user-agent'],
      };
      log.write(`${JSON.stringify(entry)}\n`);
      done();
    });
    await app.register(import('@fastify/compress'));
    await app.register(import('@fastify/cookie'));
    await app.register(import('@fastify/session'), {
      secret: 's'.repeat(32),
      rolling: false,
      cookie: { secure: false },
    });
    for (const path of RESOURCES) app.post(`${path}/:id`, async (request) => place(request.body, request.session));
    await app.listen({ port: 0, host: '127.0.0.1' });
    return app.server.address().port;
  },
};

process.on('disconnect', () => process.exit());
process.send({ port: await STACKS[process.argv[2]]() });
