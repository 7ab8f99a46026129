import { proxyingTo, startNginx } from './support/nginx.js';
import { comparePeers, withLoad } from './support/processes.js';
import { wrk } from './support/wrk.js';

/** The origin shares the load's core. */
function throughProxy(size, comparison) {
  const compareProxies = (origin) =>
    comparePeers({
      file: 'peers/proxy-server.js',
      names: ['pierhead', 'nginx', '@fastify/http-proxy'],
      others: { nginx: () => startNginx(proxyingTo([`127.0.0.1:${origin.port}`])) },
      args: [`http://127.0.0.1:${origin.port}`],
      measure: ({ port }, isWarmUp) => wrk(`http://127.0.0.1:${port}/items/`, { isWarmUp }),
      peer: 'nginx',
      unit: 'requests/s',
      ...comparison,
    });
  return withLoad('peers/client-origin.js', compareProxies, ['http/1.1', 'x'.repeat(size)]);
}

export const targets = {
  'reverse proxy: 1 kB': () => throughProxy(1000, { required: 0.6, aim: 0.8 }),
};
