import { certificateArgument } from './support/certificate.js';
import { secondsOf } from './support/compare.js';
import { h2load } from './support/h2load.js';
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
      // It runs the code of a server and of a client, which takes longer to compile.
      warmUps: 2,
      peer: 'nginx',
      unit: 'requests/s',
      ...comparison,
    });
  return withLoad('peers/client-origin.js', compareProxies, ['http/1.1', 'x'.repeat(size)]);
}

export const targets = {
  'reverse proxy: 1 kB': () => throughProxy(1000, { required: 0.6, aim: 0.8 }),
};

const BESIDE_FASTIFY = {
  file: 'peers/proxy-server.js',
  names: ['pierhead', '@fastify/http-proxy'],
  warmUps: 2,
  peer: '@fastify/http-proxy',
  required: 1,
  aim: 2,
};

async function overH2c(url, { isWarmUp }) {
  const seconds = secondsOf(isWarmUp);
  const { rate } = await h2load(url, ['-c4', '-m16', `-D${seconds}`]);
  return { rate, count: rate * seconds };
}

/** `setUp` goes to peers/proxy-server.js, and `request` to wrk. */
function relaying({ size = 1000, path = '/items/', ports = 1, setUp = {}, request }) {
  const load = setUp.h2cIn ? overH2c : wrk;
  const scheme = setUp.certificate ? 'https' : 'http';
  const compareProxies = ({ urls }) =>
    comparePeers({
      ...BESIDE_FASTIFY,
      args: [urls[0], JSON.stringify({ ...setUp, origins: urls })],
      measure: ({ port }, isWarmUp) => load(`${scheme}://127.0.0.1:${port}${path}`, { ...request, isWarmUp }),
      unit: 'requests/s',
    });
  return withLoad('peers/feature-origin.js', compareProxies, [`${size}`, `${ports}`]);
}

const posting = (size) =>
  relaying({ size, path: '/upload', request: { body: JSON.stringify('x'.repeat(size)), connections: 16 } });

function tunnelling(message) {
  const compareProxies = (origin, load) =>
    comparePeers({
      ...BESIDE_FASTIFY,
      args: [`http://127.0.0.1:${origin.port}`, JSON.stringify({ webSocket: true })],
      measure: ({ port }, isWarmUp) => load.ask({ ...message, port, seconds: secondsOf(isWarmUp) }),
      unit: 'messages/s',
    });
  const withOrigin = (origin) => withLoad('peers/echo-load.js', (load) => compareProxies(origin, load));
  return withLoad('peers/echo-server.js', withOrigin, ['pierhead']);
}

const MANY_FIELDS = Object.fromEntries(Array.from({ length: 40 }, (_, index) => [`X-Field-${index}`, 'v'.repeat(60)]));

export default {
  'reverse proxy: 40 more headers each way': () => relaying({ path: '/fields', request: { fields: MANY_FIELDS } }),

  'reverse proxy: a POST of 1 kB': () => posting(1000),

  'reverse proxy: a POST of 1 MB': () => posting(1_000_000),

  'reverse proxy: a response of 1 MB': () => relaying({ size: 1_000_000, request: { connections: 16 } }),

  'reverse proxy: a response streamed in 100 pieces': () =>
    relaying({ size: 100_000, path: '/pieces', request: { connections: 16 } }),

  'reverse proxy: from h2c': () => relaying({ setUp: { h2cIn: true } }),

  'reverse proxy: to h2c': () => relaying({ setUp: { h2cOut: true } }),

  'reverse proxy: from TLS': async () => relaying({ setUp: { certificate: await certificateArgument() } }),

  'reverse proxy: 50 upstreams': () => relaying({ ports: 50 }),

  'reverse proxy: WebSocket, 100 bytes': () => tunnelling({ size: 100, kind: 'ASCII' }),

  'reverse proxy: WebSocket, 64 KiB': () => tunnelling({ size: 65_536, kind: 'binary' }),
};
