import { once } from 'node:events';
import { connect } from 'node:net';
import { randomHead } from './support/browser-requests.js';
import { certificateArgument } from './support/certificate.js';
import { compare, SECONDS } from './support/compare.js';
import { comparePeers, startPeer, withLoad } from './support/processes.js';
import { OTHER_RUNTIMES } from './support/runtimes.js';
import { wrk } from './support/wrk.js';

const file = 'peers/hello-server.js';
const names = ['pierhead', 'node:http', 'bare socket'];
const IDLE_CONNECTIONS = 10_000;
/** Well within what each stack can serve, so that this is latency and not a queue. */
const PACED_RATE = 5_000;

function underLoad({ scheme = 'http', ...load }, comparison) {
  return comparePeers({
    file,
    names: [...names, 'Bun'],
    others: OTHER_RUNTIMES,
    measure: ({ port, closesSilently }, isWarmUp) =>
      wrk(`${scheme}://127.0.0.1:${port}/items/`, { isWarmUp, closesSilently, ...load }),
    peer: 'node:http',
    unit: 'requests/s',
    ...comparison,
  });
}

/** Each connection has served one request, as a kept-alive one has. */
async function openIdle(port, count, sockets) {
  for (let opened = 0; opened < count; opened += 100) {
    const batch = Array.from({ length: 100 }, () => connect(port, '127.0.0.1'));
    sockets.push(...batch);
    for (const socket of batch) socket.write(randomHead());
    await Promise.all(batch.map((socket) => once(socket, 'data')));
  }
}

async function residentBytesPerConnection(name) {
  const server = await startPeer(file, [name]);
  const sockets = [];
  try {
    await openIdle(server.port, 200, sockets);
    const before = await server.ask('memory');
    await openIdle(server.port, IDLE_CONNECTIONS, sockets);
    return ((await server.ask('memory')).rss - before.rss) / IDLE_CONNECTIONS;
  } finally {
    for (const socket of sockets) socket.resetAndDestroy();
    await server.stop();
  }
}

export const targets = {
  'HTTP/1.1 keep-alive: 64 connections': () =>
    underLoad({}, { names: [...names, 'Bun', 'Jetty 9'], peer: 'bare socket', required: 0.85, aim: 0.95 }),
};

export default {
  'HTTP/1.1 pipelined: 16 deep': () => underLoad({ pipelined: 16 }, { required: 1 }),

  'HTTP/1.1 on one connection': () => underLoad({ connections: 1 }, { required: 1 }),

  'HTTP/1.1 with a new connection for each request': () => underLoad({ closes: true }, { required: 1 }),

  'HTTP/1.1 on TLS: 64 connections, beside node:https': async () =>
    underLoad({ scheme: 'https' }, { args: [await certificateArgument()], required: 1 }),

  'latency: p99 at 5,000 requests/s': () =>
    withLoad('peers/paced-load.js', (load) =>
      comparePeers({
        file,
        names,
        measure: ({ port }) => load.ask({ port, rate: PACED_RATE, seconds: 2 * SECONDS }),
        peer: 'node:http',
        unit: 'µs',
        lowerIsBetter: true,
      }),
    ),

  'parser alone: a browser request': () =>
    comparePeers({
      file: 'peers/parser.js',
      names: ['pierhead', 'llhttp'],
      measure: (parser) => parser.ask({ seconds: SECONDS / 2 }),
      peer: 'llhttp',
      unit: 'requests/s',
      required: 1,
    }),

  'memory: resident, for each of 10,000 idle connections': () =>
    compare({
      contenders: Object.fromEntries(names.map((name) => [name, () => residentBytesPerConnection(name)])),
      peer: 'node:http',
      unit: 'bytes',
      lowerIsBetter: true,
      required: 1,
    }),
};
