import { comparePeers } from './support/processes.js';
import { wrk } from './support/wrk.js';

function onBothServers(framework, comparison) {
  return comparePeers({
    file: 'peers/framework-server.js',
    names: ['pierhead/node', 'node:http'],
    args: [framework],
    // A framework has much more code to compile.
    warmUps: 2,
    measure: ({ port }, isWarmUp) => wrk(`http://127.0.0.1:${port}/items/`, { isWarmUp }),
    peer: 'node:http',
    unit: 'requests/s',
    ...comparison,
  });
}

export const targets = {
  'Express on pierhead/node: a JSON route': () => onBothServers('Express', { required: 1.3, aim: 2 }),

  'Express under nodeHandler: a JSON route': () =>
    onBothServers('Express', { names: ['nodeHandler', 'node:http'], required: 1.1, aim: 1.4 }),
};

export default {
  'Fastify: a JSON route': () => onBothServers('Fastify', { required: 1 }),
};
