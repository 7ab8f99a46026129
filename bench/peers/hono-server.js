// One Hono application, on the stack that the first argument names.
import { once } from 'node:events';
import { Hono } from 'hono';
import { sampleText } from '../support/sample-text.js';

const PIECES = Array.from({ length: 50 }, () => Buffer.from(sampleText(1024)));

const app = new Hono();
app.get('/users/:id', (c) => c.json({ id: c.req.param('id'), name: 'Ada' }));
app.post('/users', async (c) => c.json({ agent: c.req.header('user-agent'), user: await c.req.json() }, 201));
app.get('/stream', (c) => c.body(ReadableStream.from(PIECES)));

async function pierhead(replaceGlobals) {
  const { Server } = await import('pierhead');
  const { fetchHandler } = await import('pierhead/fetch');
  const server = new Server({ handler: fetchHandler(app.fetch, { replaceGlobals }) });
  await server.start();
  return server.port;
}

async function nodeServer(overrideGlobalObjects) {
  const { serve } = await import('@hono/node-server');
  const server = serve({ fetch: app.fetch, port: 0, hostname: '127.0.0.1', overrideGlobalObjects });
  await once(server, 'listening');
  return server.address().port;
}

const STACKS = {
  'pierhead, replaceGlobals': () => pierhead(true),
  pierhead: () => pierhead(false),
  '@hono/node-server': () => nodeServer(true),
  '@hono, globals kept': () => nodeServer(false),
};

process.on('disconnect', () => process.exit());
process.send({ port: await STACKS[process.argv[2]]() });
