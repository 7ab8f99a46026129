import { once } from 'node:events';
import { connect } from 'node:net';
import { compare, SECONDS } from './support/compare.js';
import { comparePeers, startPeer } from './support/processes.js';
import { BROWSER_HEADERS, wrk } from './support/wrk.js';

const file = 'peers/hello-server.js';
const names = ['pierhead', 'node:http', 'fastify', 'bare socket'];
const IDLE_CONNECTIONS = 10_000;

function underLoad(pipelined, targets) {
  const measure = ({ port }, isWarmUp) => wrk(`http://127.0.0.1:${port}/`, { isWarmUp, pipelined });
  return comparePeers({ file, names, measure, peer: 'node:http', unit: 'requests/s', ...targets });
}

/** Each connection has served one request, as a kept-alive one has. */
async function openIdle(port, count, sockets) {
  const request = ['GET / HTTP/1.1', 'Host: a.test', ...BROWSER_HEADERS, '', ''].join('\r\n');
  for (let opened = 0; opened < count; opened += 100) {
    const batch = Array.from({ length: 100 }, () => connect(port, '127.0.0.1'));
    sockets.push(...batch);
    for (const socket of batch) socket.write(request);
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

export default {
  'HTTP/1.1 keep-alive: 64 connections, browser-like headers': () => underLoad(1, { required: 1.5, aim: 1.75 }),

  'HTTP/1.1 pipelined: 16 deep': () => underLoad(16, { required: 5, aim: 10 }),

  'parser alone: a browser request': () =>
    comparePeers({
      file: 'peers/parser.js',
      names: ['pierhead', 'llhttp'],
      measure: (parser) => parser.ask({ seconds: SECONDS / 2 }),
      peer: 'llhttp',
      unit: 'requests/s',
      required: 1,
      aim: 1.5,
    }),

  'memory: resident, for each of 10,000 idle connections': () =>
    compare({
      contenders: Object.fromEntries(names.map((name) => [name, () => residentBytesPerConnection(name)])),
      peer: 'node:http',
      unit: 'bytes',
      lowerIsBetter: true,
      required: 0.8,
      aim: 0.6,
    }),
};
