import { randomUUID } from 'node:crypto';
import { freePort, whenListening } from './support/ports.js';
import { comparePeers, isInstalled, LOAD_CORE, startProgram } from './support/processes.js';
import { wrk } from './support/wrk.js';

const urlOf = ({ port }) => `http://127.0.0.1:${port}/items/`;

/** Redis shares the load's core, so its time shows in the rate, and not in the processor time. */
async function compareIn(store, work, comparison) {
  const run = (...more) =>
    comparePeers({
      file: 'peers/state-server.js',
      args: [work, ...more],
      unit: 'requests/s',
      required: 1,
      aim: 2,
      ...comparison,
    });
  if (store === 'memory') return run();
  if (!isInstalled('redis-server')) throw new Error('This benchmark needs redis-server. Install it and try again.');
  const port = await freePort();
  const redis = startProgram('redis-server', ['--bind', '127.0.0.1', '--port', `${port}`, '--save', ''], LOAD_CORE);
  await whenListening(port);
  await run(`redis://127.0.0.1:${port}`).finally(() => redis.stop());
}

function sessionOf(values) {
  const item = { sku: randomUUID(), note: 'x'.repeat(400), quantities: [1, 2, 3] };
  const others = Array.from({ length: values - 1 }, (_, index) => [`item${index}`, item]);
  return JSON.stringify({ user: { name: 'ada', id: 1042 }, ...Object.fromEntries(others) });
}

function sessionRow(store, work, values) {
  async function measure(server, isWarmUp) {
    const fill = { method: 'POST', body: sessionOf(values), headers: { 'content-type': 'application/json' } };
    server.session ??= (await fetch(urlOf(server), fill)).headers.get('set-cookie').split(';')[0];
    return wrk(urlOf(server), { isWarmUp, session: server.session });
  }
  return () =>
    compareIn(store, work, {
      names: ['pierhead', '@fastify/session', 'express-session'],
      measure,
      peer: '@fastify/session',
    });
}

function limitRow(store, keys) {
  const authorizations = keys > 0 ? Array.from({ length: keys }, () => `Key ${randomUUID()}`) : undefined;
  const measure = (server, isWarmUp) => wrk(urlOf(server), { isWarmUp, authorizations });
  const names = ['pierhead', '@fastify/rate-limit', 'rate-limiter-flexible'];
  return () => compareIn(store, 'limit', { names, measure, peer: 'rate-limiter-flexible' });
}

export default Object.fromEntries(
  ['memory', 'Redis'].flatMap((store) => [
    [`sessions in ${store}: read a small one`, sessionRow(store, 'read', 1)],
    [`sessions in ${store}: change a small one`, sessionRow(store, 'write', 1)],
    [`sessions in ${store}: read one of 15 kB`, sessionRow(store, 'read', 32)],
    [`sessions in ${store}: change one of 15 kB`, sessionRow(store, 'write', 32)],
    [`rate limit in ${store}: one address`, limitRow(store, 0)],
    [`rate limit in ${store}: 10,000 keys`, limitRow(store, 10_000)],
  ]),
);
