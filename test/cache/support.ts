import { once } from 'node:events';
import http from 'node:http';
import { HttpClient, registerCacheStore, unregisterCacheStore } from 'pierhead';
import { cache, reverseProxy } from 'pierhead/handlers';
import { onTestFinished, vi } from 'vitest';
import { startServer } from '../support/servers.js';

export const FRESH = { 'cache-control': 'max-age=60' };

/** An origin on node:http. `answer(req, res, count)` may return headers, and the body is then the count. */
export async function startOrigin(answer = () => FRESH) {
  const requests = [];
  const server = http.createServer(async (req, res) => {
    const count = requests.push(req);
    const { status = 200, body = `${count}`, ...headers } = (await answer(req, res, count)) ?? { status: 0 };
    if (status)
      res.writeHead(status, { ...(status !== 304 && { 'content-length': body.length }), ...headers }).end(body);
  });
  // Tests move the clock, and Node's Date would not follow.
  server.prependListener('request', (_req, res) => {
    res.sendDate = false;
  });
  const stop = () => server.close().closeAllConnections();
  onTestFinished(stop);
  await once(server.listen({ port: 0, host: '127.0.0.1', backlog: 2048 }), 'listening');
  return { url: `http://127.0.0.1:${server.address().port}`, requests, stop };
}

export function newClient(options) {
  const client = new HttpClient(options);
  onTestFinished(() => client.close({ timeout: 0 }));
  return client;
}

/** `open` gives the response, and `get` reads it too. */
export function callerOf(client, base) {
  const open = (path = '/', headers = {}, options = {}) => client.request(base + path, { headers, ...options });
  async function get(...call) {
    const response = await open(...call);
    const { status, headers } = response;
    return { status, headers, text: await response.text(), cacheStatus: headers.get('cache-status') };
  }
  return { open, get, text: async (...call) => (await get(...call)).text, base };
}

export async function serve(handler, options = {}) {
  const server = await startServer({ handler, ...options });
  return {
    server,
    ...callerOf(
      newClient({ protocols: ['h2c'], http2: { flowControl: 'simple', initialWindowSize: 2 ** 16 } }),
      server.url,
    ),
  };
}

/** `before(origin, options)` puts a cache of that form before the origin. */
export const FORMS = [
  {
    name: 'the client',
    before(origin, options = {}) {
      const client = newClient({ cache: options });
      return { cache: client.cache, stop: () => client.close(), ...callerOf(client, origin.url) };
    },
  },
  {
    name: 'the handler',
    async before(origin, options = {}) {
      const handler = cache(options, reverseProxy({ upstreams: [origin.url], downTime: 0 }));
      const served = await serve(handler, { onError() {} });
      return { cache: handler, stop: () => served.server.stop(), ...served };
    },
  },
];

/** Moves the wall clock on until the test ends. */
export function passSeconds(seconds) {
  const now = Date.now;
  const moved = vi.isMockFunction(now) ? now.getMockImplementation() : now;
  const spy = vi.spyOn(Date, 'now').mockImplementation(() => moved() + 1000 * seconds);
  onTestFinished(() => spy.mockRestore());
}

let stores = 0;

/** The choice of a store that keeps bytes in `map`, answers in a later turn, and counts its reads. */
export function mapStore(changes = {}) {
  const map = new Map();
  const store = {
    reads: 0,
    async get(key) {
      store.reads++;
      return map.get(key);
    },
    set: async (key, entry) => map.set(key, entry.toBytes()),
    delete: async (key) => map.delete(key),
    async deleteByPrefix(prefix) {
      for (const key of map.keys()) if (key.startsWith(prefix)) map.delete(key);
    },
    ...changes,
  };
  const { name } = registerCacheStore({ name: `map-${++stores}`, create: () => store });
  onTestFinished(() => void unregisterCacheStore(name));
  return { name, map, store };
}
