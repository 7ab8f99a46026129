import { AsyncLocalStorage } from 'node:async_hooks';
import { createServer, nodeHandler } from 'pierhead/node';
import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../support/protocols.js';
import { connectRaw } from '../support/raw-client.js';
import { startServer } from '../support/servers.js';
import { listen } from '../support/token-issuer.js';

const storage = new AsyncLocalStorage();

async function onCreateServer(listener) {
  const url = await listen(createServer(listener));
  return { url, port: Number(new URL(url).port) };
}

describe.each([
  ['createServer', onCreateServer],
  ['nodeHandler', (listener) => startServer(nodeHandler(listener))],
])('under %s, no request sees the store of another', (_name, start) => {
  const paths = ['/1', '/2', '/3', '/4'];

  /** Sets the store with `enterWith` at each event. */
  async function watch() {
    const log = { leaks: [], closed: 0 };
    const server = await start((req, res) => {
      const enter = (place) => () => {
        const store = storage.getStore();
        if (store !== undefined && store !== req.url) log.leaks.push(`${req.url} saw ${store} at ${place}`);
        storage.enterWith(req.url);
      };
      enter('its start')();
      for (const event of ['data', 'end', 'close']) req.on(event, enter(event));
      for (const event of ['finish', 'close']) res.on(event, enter(event));
      req.on('end', () => res.end('x', enter('the callback of end')));
      res.on('close', () => log.closed++);
    });
    const expectClean = async (closed) => {
      await expect.poll(() => log.closed, { timeout: 20_000 }).toBe(closed);
      expect(log.leaks).toEqual([]);
    };
    return { server, expectClean };
  }

  test.each([PROTOCOLS[0], PROTOCOLS[2]])('over $name, in turn and at once', async ({ peerOf }) => {
    const { server, expectClean } = await watch();
    const { request } = peerOf(server);
    const send = (path) => request(path, { body: Buffer.alloc(100_000) });
    for (const path of paths) await send(path);
    await Promise.all(paths.map((path) => send(`${path}/again`)));
    await expectClean(2 * paths.length);
  });

  test('in a pipeline', async () => {
    const { server, expectClean } = await watch();
    const client = await connectRaw(server.port);
    await client.send(paths.map((path) => `POST ${path} HTTP/1.1\r\nHost: a\r\nContent-Length: 1\r\n\r\nx`).join(''));
    await expectClean(paths.length);
  });
});
