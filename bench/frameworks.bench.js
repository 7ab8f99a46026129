import { secondsOf } from './support/compare.js';
import { h2load } from './support/h2load.js';
import { comparePeers } from './support/processes.js';
import { wrk } from './support/wrk.js';

const BOTH_WAYS = ['nodeHandler', 'pierhead/node'];

function onServers(framework, { path = '/items/', body, ...comparison } = {}) {
  return comparePeers({
    file: 'peers/framework-server.js',
    names: [...BOTH_WAYS, 'node:http'],
    args: [framework],
    // A framework has much more code to compile.
    warmUps: 2,
    measure: ({ port }, isWarmUp) => wrk(`http://127.0.0.1:${port}${path}`, { isWarmUp, body }),
    peer: 'node:http',
    unit: 'requests/s',
    ...comparison,
  });
}

async function loadOverHttp2({ port }, isWarmUp) {
  const seconds = secondsOf(isWarmUp);
  const { rate } = await h2load(`http://127.0.0.1:${port}/items/42`, ['-c8', '-m8', `-D${seconds}`]);
  return { rate, count: rate * seconds };
}

export const targets = {
  'Express on pierhead/node: a JSON route': () =>
    onServers('Express', { names: ['pierhead/node', 'node:http'], required: 1.3, aim: 2 }),

  'Express under nodeHandler: a JSON route': () =>
    onServers('Express', { names: ['nodeHandler', 'node:http'], required: 1.1, aim: 1.4 }),
};

export default {
  'Express: POST of JSON': () => onServers('Express', { path: '/items', body: '{"name":"Ada","tags":["a","b"]}' }),

  'Express: a response of 256 KiB': () => onServers('Express', { path: '/large' }),

  'Express: a stream of 50 pieces of 1 KiB': () => onServers('Express', { path: '/stream' }),

  'Fastify: a JSON route': () =>
    onServers('Fastify', { names: ['pierhead/node', 'nodeHandler', 'node:http'], required: 1 }),

  'Koa: a JSON route': () => onServers('Koa'),

  // Express does not run on node:http2.
  'Koa over HTTP/2: a JSON route': () =>
    onServers('Koa', { names: [...BOTH_WAYS, 'node:http2'], peer: 'node:http2', measure: loadOverHttp2 }),
};
