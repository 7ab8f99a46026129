import { comparePeers } from './support/processes.js';
import { wrk } from './support/wrk.js';

function onBothServers(framework, targets) {
  return comparePeers({
    file: 'peers/framework-server.js',
    names: ['pierhead/node', 'node:http'],
    args: [framework],
    // A framework has much more code to compile.
    warmUps: 2,
    measure: ({ port }, isWarmUp) => wrk(`http://127.0.0.1:${port}/items/`, { isWarmUp }),
    peer: 'node:http',
    unit: 'requests/s',
    ...targets,
  });
}

export default {
  'Express: a JSON route': () => onBothServers('Express', { required: 1.3, aim: 1.7 }),

  'Fastify: a JSON route': () => onBothServers('Fastify', { required: 1.15, aim: 1.4 }),
};
