// Serves the folder in the second argument, on the stack that the first one names.
import { once } from 'node:events';
import { createServer } from 'node:http';

const [stack, root] = process.argv.slice(2);

async function listen(listener) {
  const server = createServer(listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

async function pierhead(options) {
  const { Server } = await import('pierhead');
  const { staticFiles } = await import('pierhead/handlers');
  const server = new Server({ handler: staticFiles({ root, ...options }) });
  await server.start();
  return server.port;
}

const STACKS = {
  pierhead: () => pierhead({}),

  'pierhead, no cache': () => pierhead({ maxCacheSize: 0 }),

  /** As in production: it reads the folder once, at its start. */
  sirv: async () => listen((await import('sirv')).default(root, { etag: true })),
};

process.on('disconnect', () => process.exit());
process.send({ port: await STACKS[stack]() });
