import { comparePeers } from './support/processes.js';
import { wrk } from './support/wrk.js';

const common = { file: 'peers/json-server.js', unit: 'requests/s' };

function orderOf(size) {
  const lines = Array.from({ length: 16 }, (_, index) => ({ sku: `rope-${index}`, quantity: index + 1, price: 9.75 }));
  const order = { customer: 'c-1042', lines, note: '' };
  return JSON.stringify({ ...order, note: 'x'.repeat(size - JSON.stringify(order).length) });
}

export default {
  'routed JSON: a path parameter among 100 routes': () =>
    comparePeers({
      ...common,
      names: ['pierhead', 'fastify'],
      measure: ({ port }, isWarmUp) => wrk(`http://127.0.0.1:${port}/api/v1/resource17/1042`, { isWarmUp }),
      peer: 'fastify',
      required: 1.4,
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
