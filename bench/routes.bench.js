import { comparePeers } from './support/processes.js';
import { wrk } from './support/wrk.js';

function underLoad(file, names, path, options) {
  return comparePeers({
    file,
    names,
    measure: ({ port }, isWarmUp) => wrk(`http://127.0.0.1:${port}${path}`, { isWarmUp, ...options }),
    peer: names[1],
    unit: 'requests/s',
    required: 1,
  });
}

const routed = (path, options) => underLoad('peers/routes-server.js', ['pierhead', 'fastify', 'hono'], path, options);
const traced = (path) => underLoad('peers/traced-server.js', ['pierhead', 'node:http'], path);

const orderOf = (count) =>
  JSON.stringify({ lines: Array.from({ length: count }, (_, index) => ({ sku: `rope-${index}`, quantity: 2 })) });

export default {
  'routing: 1,000 routes, mounted under a parameter': () => routed('/orgs/acme/resource217/'),

  'validation by Zod: params and query': () => routed('/search/42?page=2&sort=name'),

  'validation by Zod: JSON of 16 lines': () => routed('/orders', { body: orderOf(16) }),

  'validation by Zod: JSON of 2,000 lines': () => routed('/orders', { body: orderOf(2000) }),

  'tracing: a server, with spans and metrics': () => traced('/ships/'),

  'tracing: a server that calls another': () => traced('/relay'),
};
