// npm run soak [-- requests [seed]]: mixed requests on every protocol, through a relay that mistreats them.
import assert from 'node:assert/strict';
import { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { queryObjects } from 'node:v8';
import { HttpClient, PierheadError, Server } from 'pierhead';
import { Timeout } from '../../src/base/timeout.js';
import { seeded } from '../pool/random.js';
import { selfSigned } from '../support/self-signed.js';
import { startRelay } from './relay.js';
import { KINDS, PlannedError } from './traffic.js';

const certificate = await selfSigned('localhost', 'ec');

const [REQUESTS = 1_000_000, SEED = 1] = process.argv.slice(2).map(Number);
const IN_FLIGHT = 64;
const MAX_HEAP_GROWTH = 4 * 2 ** 20;
const DECK = Object.entries(KINDS).flatMap(([name, { share }]) => Array(share).fill(name));

const below = seeded(SEED);
const { pick } = below;
const random = () => below(2 ** 32) / 2 ** 32;
const faults = {};
const outcomes = {};
/** Exchanges, on either side, that have begun and not yet been told how they ended. */
const unsettled = new Set();
const settle = (exchange) => assert(unsettled.delete(exchange), 'An exchange settled twice');

function crash(error) {
  console.error(error);
  process.exit(1);
}
process.on('warning', (warning) => warning.name === 'ExperimentalWarning' || crash(warning));

const server = new Server({
  connectors: [{}, { tls: certificate }],
  idleTimeout: 1500,
  headTimeout: 1500,
  lingerTimeout: 500,
  onError: (error) => error instanceof PlannedError || crash(error),
  handler(request, response) {
    const [, kind, id] = request.path.split('/');
    unsettled.add(request);
    request.addCompletionListener(() => settle(request));
    response.headers.put('x-id', id);
    return KINDS[kind].serve(request, response, id);
  },
});
await server.start();
const relays = await Promise.all(
  server.connectors.map(({ port }) => startRelay(port, { random, rate: 0.002, counts: faults })),
);

const routes = [
  ['http', 'http/1.1'],
  ['http', 'h2c'],
  ['https', 'http/1.1'],
  ['https', 'h2'],
].map(([scheme, protocol]) => ({
  origin: `${scheme}://127.0.0.1:${relays[scheme === 'http' ? 0 : 1].address().port}`,
  client: new HttpClient({
    protocols: [protocol],
    tls: { ca: certificate.cert },
    idleTimeout: 1500,
    connectTimeout: 1500,
    pool: { maxConnections: 12, maxDuration: 5000 },
    onQueued: (exchange) => void unsettled.add(exchange),
    onSuccess: settle,
    onFailure: (_, exchange) => settle(exchange),
  }),
}));

async function call(id) {
  const { origin, client } = pick(routes);
  const kind = pick(DECK);
  try {
    const response = await client.request(`${origin}/${kind}/${id}`, KINDS[kind].options?.(id));
    if (response.status !== 200) {
      // The server's own answers to a request that stalled or was cut short.
      assert([400, 408, 503].includes(response.status), `${kind} got ${response.status}`);
      await response.text();
      return response.status;
    }
    assert.equal(response.headers.get('x-id'), `${id}`, 'A response reached the wrong caller');
    await KINDS[kind].check(response, id);
    return 'ok';
  } catch (error) {
    if (error instanceof PierheadError) return error.code;
    if (kind === 'aborted' && error.name === 'TimeoutError') return 'aborted';
    throw error;
  }
}

let lastId = 0;
/** Sends `count` requests, lets every connection time out, and takes stock. */
async function phase(count) {
  const end = lastId + count;
  const loop = async () => {
    while (lastId < end) {
      const outcome = await call(++lastId);
      outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
    }
  };
  await Promise.all(Array.from({ length: IN_FLIGHT }, loop));
  const live = (type) => queryObjects(type, { format: 'count' });
  const isQuiet = () => !process.getActiveResourcesInfo().includes('TCPSocketWrap') && unsettled.size === 0;
  for (let waited = 0; !isQuiet(); waited += await sleep(100, 100)) {
    assert(waited < 30_000, `${unsettled.size} exchanges, or some sockets, never ended:\n${server.dump()}`);
  }
  await sleep(100);
  return { sockets: live(Socket), timeouts: live(Timeout), heap: process.memoryUsage().heapUsed };
}

const before = await phase(Math.min(REQUESTS, 20_000));
const after = await phase(REQUESTS);
console.log({ requests: lastId, outcomes, faults, before, after });
assert(after.sockets <= before.sockets && after.timeouts <= before.timeouts, 'Sockets or timeouts were left behind');
assert(after.heap - before.heap < MAX_HEAP_GROWTH, 'The heap grew');
assert(outcomes.ok > lastId / 2 && Object.keys(faults).length === 4, 'The traffic was not what it should be');

await Promise.all([server.stop(), ...routes.map(({ client }) => client.close())]);
for (const relay of relays) relay.close();
