import { Readable } from 'node:stream';
import { describe, expect, test, vi } from 'vitest';
import { skipTime } from '../../support/clock.js';
import { logIn, loginByConnection } from '../../support/connection-login.js';
import { deferred } from '../../support/servers.js';
import { code, HTTP1, makeClient, PEERS, times } from '../peers.js';
import { endpoints, statesOf, unavailable, viaClient, WAYS } from './fleet.js';

const retry = { limit: 1, delay: 0 };

describe.each(WAYS)('through $way', ({ via }) => {
  test.each(['round-robin', 'first', 'consistent-hash', 'least-loaded'])(
    'a retry goes to another endpoint with %s',
    async (strategy) => {
      const [a, b] = await endpoints('ab');
      a.fault = unavailable;
      const { calls } = await via([a, b], { strategy, client: { retry }, maxFailures: Infinity });
      expect(await calls(8, '/', { poolKey: 'key' })).toBe('bbbbbbbb');
    },
  );

  test('retries do not give a failing endpoint more than its weight', async () => {
    const [a, b] = await endpoints('ab');
    a.fault = (_request, response) => response.writeHead(500).end();
    const { calls } = await via(
      [
        { url: a.url, weight: 2 },
        { url: b.url, weight: 8 },
      ],
      { client: { retry } },
    );
    expect(await calls(40)).toBe('b'.repeat(40));
    expect(a.seen.length).toBeLessThanOrEqual(11);
  });

  test('a retry stays with an endpoint that is up, and does not turn to one that is down', async () => {
    const [a, b] = await endpoints('ab');
    b.fault = unavailable;
    const { api, calls } = await via([a, b], { client: { retry }, downTime: 600_000 });
    await calls(6);
    const faults = [unavailable];
    a.fault = (request, response) => faults.pop()?.(request, response) ?? false;
    expect([await calls(1), statesOf(api), b.seen.length]).toEqual(['a', 'up down', 3]);
  });

  test('a retry goes to another address of the only endpoint', async () => {
    const { port, alsoOn } = await HTTP1.serve((request, response) =>
      request.socket.localAddress === '127.0.0.1' ? unavailable(request, response) : response.end('b'),
    );
    await alsoOn('127.0.0.2');
    const { calls } = await via([`http://api.test:${port}`], {
      client: { retry, resolver: () => ['127.0.0.1', '127.0.0.2'] },
    });
    expect(await calls(6)).toBe('bbbbbb');
  });

  test('a GET that hangs is retried at another address of the only endpoint', async () => {
    const arrived = deferred();
    const { port, alsoOn } = await HTTP1.serve(({ socket }, response) =>
      socket.localAddress === '127.0.0.1' ? arrived.resolve() : response.end('b'),
    );
    await alsoOn('127.0.0.2');
    const client = { retry, timeout: 40_000, resolver: () => ['127.0.0.1', '127.0.0.2'] };
    const answer = (await via([`http://api.test:${port}`], { client })).call();
    await arrived;
    await skipTime(20_001);
    expect(await answer).toBe('b');
  });

  test('a burst that meets a sick endpoint is retried whole', async () => {
    const [a, b, c] = await endpoints();
    a.fault = unavailable;
    const { call } = await via([a, b, c], { client: { retry } });
    expect(await times(150, () => call())).not.toContain('!');
  });

  test('retries add at most a fifth, and ten, to an overload', async () => {
    const servers = await endpoints();
    for (const server of servers) server.fault = unavailable;
    const { call } = await via(servers, { client: { retry: { limit: 5, delay: 0 } } });
    await times(100, () => call());
    const total = servers.flatMap(({ seen }) => seen).length;
    expect(total).toBeGreaterThan(120);
    expect(total).toBeLessThanOrEqual(140);
  });

  test.each([
    ['answers 503', unavailable],
    ['drops it', ({ socket }) => socket.destroy()],
  ])('a POST is not sent again when an endpoint %s', async (_, fault) => {
    const [a, b] = await endpoints('ab');
    a.fault = fault;
    const { call } = await via([a, b], { client: { retry } });
    expect([await call('/', { method: 'POST', body: 'pay' }), a.seen, b.seen]).toEqual(['!', ['/'], []]);
  });

  test('a streamed POST goes whole to the next endpoint if the first cannot be reached', async () => {
    const [a, b] = await endpoints('ab');
    await a.stop();
    const { call } = await via([a, b]);
    expect(await call('/', { method: 'POST', body: Readable.from(['1', '2']) })).toBe('b12');
  });

  test('a GET that has used half of its timeout is retried beside the first try', async () => {
    const [a, b] = await endpoints('ab');
    const arrived = deferred();
    a.fault = (_request, response) => arrived.resolve(response);
    const { api, call } = await via([a, b], { client: { retry, timeout: 40_000 } });
    const answer = call();
    const abandoned = await arrived;
    await skipTime(20_001);
    expect(await answer).toBe('b');
    await expect.poll(() => abandoned.closed, { timeout: 30_000 }).toBe(true);
    expect(api.endpoints.map(({ active, failures }) => [active, failures])).toEqual([
      [0, 1],
      [0, 0],
    ]);
  });

  test('the first try still wins if it was only slow', async () => {
    const [a, b] = await endpoints('ab');
    const [first, second] = [deferred(), deferred()];
    a.fault = (_request, response) => first.resolve(response);
    b.fault = () => second.resolve();
    const { api, call } = await via([a, b], { client: { retry, timeout: 40_000 } });
    const answer = call();
    const slow = await first;
    await skipTime(20_001);
    await second;
    slow.end('a');
    expect(await answer).toBe('a');
    expect(api.endpoints.map(({ active, failures }) => active + failures)).toEqual([0, 0]);
  });

  test('each NTLM user stays on the endpoint of the login, and nobody inherits it', async () => {
    const servers = await endpoints();
    for (const server of servers) server.fault = loginByConnection();
    const { base, client, call } = await via(servers);
    const visitor = () => {
      const privateConnection = new AbortController().signal;
      return async (headers) => (await client.request(base, { headers, privateConnection })).text();
    };
    const [ann, bob] = [visitor(), visitor()];
    expect([await logIn(ann, 'ann'), await logIn(bob, 'bob')]).toEqual(['ann', 'bob']);
    expect([await ann(), await ann(), await bob(), await bob()]).toEqual(['ann', 'ann', 'bob', 'bob']);
    expect(await times(6, () => call())).toEqual(Array(6).fill('!'));
  });

  test('the answer to a challenge goes to the endpoint that sent it', async () => {
    const servers = await endpoints();
    for (const server of servers) {
      const challenge = `Digest realm="api", qop="auth", nonce="${server.name}"`;
      server.fault = ({ headers }, response) =>
        !headers.authorization?.includes(`nonce="${server.name}"`) &&
        response.writeHead(401, { 'www-authenticate': challenge }).end();
    }
    const { calls } = await via(servers, {
      client: { auth: { scheme: 'digest', username: 'ann', password: 'secret' } },
    });
    expect(await calls(6)).toMatch(/^[abc]{6}$/);
  });
});

test("an interceptor's retry goes to another endpoint too", async () => {
  const [a, b] = await endpoints('ab');
  a.fault = unavailable;
  const again = async (request, next) => ((await next(request)).ok ? new Response('first') : next(request));
  const { api, call } = viaClient([a, b], { strategy: 'first', client: { interceptors: [again] } });
  expect([await call(), statesOf(api)]).toEqual(['b', 'up up']);
});

describe.each(PEERS)('a name with several addresses, on $name', ({ serve }) => {
  async function withSickAddress(clientOptions) {
    const handler = (request, response) =>
      request.socket.localAddress === '127.0.0.1' ? unavailable(request, response) : response.end();
    const { client, url, alsoOn } = await serve(handler, {
      resolver: () => ['127.0.0.1', '127.0.0.2'],
      ...clientOptions,
    });
    await alsoOn('127.0.0.2');
    const statuses = [];
    for (let count = 0; count < 12; count++) {
      const response = await client.request(url.replace('127.0.0.1', 'localhost'));
      await response.text();
      statuses.push(response.status);
    }
    return { client, failures: statuses.filter((status) => status !== 200).length };
  }

  test('loses the one that answers 503', async () => {
    const { client, failures } = await withSickAddress();
    expect(failures).toBe(3);
    expect(client.dump()).toContain('127.0.0.1 down ejections=1 (status 503)');
  });

  test('is retried at another', async () => {
    expect((await withSickAddress({ retry })).failures).toBe(0);
  });
});

test('simultaneous lookups of one name are shared, and outlive the request that began them', async () => {
  const [a] = await endpoints('a');
  const answer = deferred();
  const resolver = vi.fn(() => answer);
  const url = `http://service.test:${a.port}`;
  const controller = new AbortController();
  const first = code(makeClient({ resolver }).request(url, { signal: controller.signal }));
  const client = makeClient({ resolver });
  const others = times(10, async () => (await client.request(url)).text());
  controller.abort();
  await first;
  answer.resolve(['127.0.0.1']);
  expect([(await others).join(''), resolver.mock.calls.length]).toEqual(['aaaaaaaaaa', 1]);
  expect(resolver.mock.calls[0][1].aborted).toBe(false);
});
