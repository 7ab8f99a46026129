import { secondsOf } from './support/compare.js';
import { proxyingTo, startNginx } from './support/nginx.js';
import { comparePeers, withLoad } from './support/processes.js';
import { wrk } from './support/wrk.js';

const BODY = 'x'.repeat(1000);

const withOrigin = (cacheControl, compare) =>
  withLoad('peers/client-origin.js', compare, ['http/1.1', BODY, cacheControl]);

function nginxCache(origin) {
  const { http, server } = proxyingTo([`127.0.0.1:${origin.port}`], 'proxy_cache responses;');
  return startNginx({ http: `${http} proxy_cache_path cache keys_zone=responses:10m;`, server });
}

const inClient = (cacheControl, comparison) =>
  withOrigin(cacheControl, (origin) =>
    comparePeers({
      file: 'peers/client.js',
      names: ['pierhead cache', 'undici cache'],
      args: [`http://127.0.0.1:${origin.port}`, BODY, 'options'],
      measure: (client, isWarmUp) => client.ask({ seconds: secondsOf(isWarmUp) }),
      warmUps: 3,
      peer: 'undici cache',
      unit: 'requests/s',
      ...comparison,
    }),
  );

const inProxy = (cacheControl, comparison) =>
  withOrigin(cacheControl, (origin) =>
    comparePeers({
      file: 'peers/proxy-server.js',
      names: ['pierhead cache', 'nginx'],
      others: { nginx: () => nginxCache(origin) },
      args: [`http://127.0.0.1:${origin.port}`],
      // The usual requests are those of a reload, which asks a cache to revalidate.
      measure: ({ port }, isWarmUp) =>
        wrk(`http://127.0.0.1:${port}/items/`, { isWarmUp, fields: { 'Cache-Control': undefined } }),
      warmUps: 3,
      peer: 'nginx',
      unit: 'requests/s',
      ...comparison,
    }),
  );

export const targets = {
  'cache: a hit of 1 kB in the client': () => inClient('public, max-age=3600', { required: 2, aim: 4 }),
  'cache: a hit of 1 kB in the proxy': () => inProxy('public, max-age=3600', { required: 0.8, aim: 1.2 }),
};

export default {
  'cache: 1 kB that cannot be stored, in the client': () => inClient('no-store', { required: 1 }),
  'cache: 1 kB that cannot be stored, in the proxy': () => inProxy('no-store', {}),
};
