import { comparePeers } from './support/processes.js';
import { wrk } from './support/wrk.js';

const common = { file: 'peers/json-server.js', unit: 'requests/s' };

function orderOf(size) {
  const lines = Array.from({ length: 16 }, (_, index) => ({ sku: `rope-${index}`, quantity: index + 1, price: 9.75 }));
  const order = { customer: 'c-1042', lines, note: '' };
  return JSON.stringify({ ...order, note: 'x'.repeat(size - JSON.stringify(order).length) });
}

/** The first call for a server opens a session, which all its requests then use. */
async function placeOrders(server, isWarmUp) {
  const [url, body] = [`http://127.0.0.1:${server.port}/api/v1/resource17/`, orderOf(1024)];
  const open = () => fetch(`${url}1`, { method: 'POST', body, headers: { 'content-type': 'application/json' } });
  server.session ??= (await open()).headers.get('set-cookie').split(';')[0];
  return wrk(url, { isWarmUp, body, session: server.session });
}

export default {
  'a service: router, session, request log and compression, with a JSON POST': () =>
    comparePeers({
      ...common,
      file: 'peers/service-server.js',
      names: ['pierhead', 'fastify'],
      warmUps: 2,
      measure: placeOrders,
      peer: 'fastify',
      required: 1,
    }),

  'routed JSON: a path parameter among 100 routes': () =>
    comparePeers({
      ...common,
      names: ['pierhead', 'fastify'],
      measure: ({ port }, isWarmUp) => wrk(`http://127.0.0.1:${port}/api/v1/resource17/`, { isWarmUp }),
      peer: 'fastify',
      required: 1,
    }),

  'JSON POST: 1 KiB, read by an async handler': () =>
    comparePeers({
      ...common,
      names: ['pierhead', 'node:http', 'fastify'],
      measure: ({ port }, isWarmUp) =>
        wrk(`http://127.0.0.1:${port}/api/v1/resource17`, { isWarmUp, body: orderOf(1024) }),
      peer: 'node:http',
    }),
};
