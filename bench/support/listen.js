// For the servers in peers/.
import { once } from 'node:events';

/** Resolves to the port of a `node:http` server for `listener`. */
export async function listenWithNode(listener) {
  const server = (await import('node:http')).createServer(listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

/** Resolves to the port of a Pierhead server for `handler`. */
export async function listenWithPierhead(handler, options) {
  const server = new (await import('pierhead')).Server({ handler, ...options });
  await server.start();
  return server.port;
}

/** Resolves to the port of a Fastify application that `setUp` has given its plugins and routes. */
export async function listenWithFastify(setUp) {
  const app = (await import('fastify')).default();
  await setUp(app);
  await app.listen({ port: 0, host: '127.0.0.1' });
  return app.server.address().port;
}

/** Starts the one of `stacks` that the first argument names, and tells the benchmark its port. */
export async function serveStack(stacks) {
  process.on('disconnect', () => process.exit());
  process.send({ port: await stacks[process.argv[2]]() });
}
