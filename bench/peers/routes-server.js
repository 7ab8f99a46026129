// An API of 1,000 mounted routes and two that validate, on the stack that the first argument names.
import { once } from 'node:events';
import { z } from 'zod';
import { listenWithPierhead, serveStack } from '../support/listen.js';

const PATHS = Array.from({ length: 250 }, (_, index) =>
  ['', '/:id', '/:id/parts', '/:id/parts/:part'].map((rest) => `/resource${index}${rest}`),
).flat();

const params = z.object({ id: z.coerce.number().int() });
const query = z.object({ page: z.coerce.number().default(1), sort: z.enum(['name', 'age']) });
const json = z.object({ lines: z.array(z.object({ sku: z.string(), quantity: z.number().positive() })) });

await serveStack({
  async pierhead() {
    const { router, validate } = await import('pierhead/handlers');
    const resources = router();
    for (const path of PATHS) resources.get(path, (request, response) => response.json(request.params));
    const search = ({ valid }, response) => response.json([valid.params.id, valid.query.page]);
    const order = ({ valid }, response) => response.json(valid.json.lines.length);
    return listenWithPierhead(
      router()
        .mount('/orgs/:org', resources)
        .get('/search/:id', validate({ params, query }, search))
        .post('/orders', validate({ json }, order)),
    );
  },

  async fastify() {
    const app = (await import('fastify')).default();
    app.setValidatorCompiler(({ schema }) => (data) => {
      const { data: value, error } = schema.safeParse(data);
      return error ? { error } : { value };
    });
    app.register(
      async (resources) => {
        for (const path of PATHS) resources.get(path, (request, reply) => void reply.send(request.params));
      },
      { prefix: '/orgs/:org' },
    );
    app.get('/search/:id', { schema: { params, querystring: query } }, (request, reply) => {
      reply.send([request.params.id, request.query.page]);
    });
    app.post('/orders', { schema: { body: json } }, (request, reply) => void reply.send(request.body.lines.length));
    await app.listen({ port: 0, host: '127.0.0.1' });
    return app.server.address().port;
  },

  async hono() {
    const { Hono } = await import('hono');
    const { validator } = await import('hono/validator');
    const check = (part, schema) => validator(part, (value) => schema.parse(value));
    const resources = new Hono();
    for (const path of PATHS) resources.get(path, (c) => c.json(c.req.param()));
    const app = new Hono()
      .route('/orgs/:org', resources)
      .get('/search/:id', check('param', params), check('query', query), (c) =>
        c.json([c.req.valid('param').id, c.req.valid('query').page]),
      )
      .post('/orders', check('json', json), (c) => c.json(c.req.valid('json').lines.length));
    const server = (await import('@hono/node-server')).serve({ fetch: app.fetch, port: 0, hostname: '127.0.0.1' });
    await once(server, 'listening');
    return server.address().port;
  },
});
