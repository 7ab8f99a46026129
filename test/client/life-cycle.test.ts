import { once } from 'node:events';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { certificate } from '../support/certificates.js';
import { skipTime } from '../support/clock.js';
import { RUN_JAVASCRIPT, run } from '../support/processes.js';
import { deferred } from '../support/servers.js';
import { closed, code, countsOf, H2C, hello, holding, listen, makeClient, PEERS, times } from './peers.js';

const ONE_AT_A_TIME = { maxConnections: 1, maxMultiplex: 1 };

describe.each(PEERS)('$name', ({ serve }) => {
  test('close lets present and queued requests finish, refuses new ones, and closes the connections', async () => {
    const held = holding();
    const { client, text, sockets, url } = await serve(held.handler, { pool: ONE_AT_A_TIME });
    const bodies = times(3, () => text());
    await held.until(1);
    const closing = client.close();
    expect([client.isClosed, await code(text())]).toEqual([true, 'ERR_CLIENT_CLOSED']);
    expect(() => client.destination(url)).toThrow(/closed/);
    held.releaseAll();
    await closing;
    expect(await bodies).toEqual(['done', 'done', 'done']);
    await closed(sockets[0]);
  });

  test('close waits for a body that is being read', async () => {
    const large = Buffer.alloc(4_000_000);
    const { client, request } = await serve((_, response) => response.end(large));
    const response = await request();
    const [, bytes] = await Promise.all([client[Symbol.asyncDispose](), response.bytes()]);
    expect(bytes.length).toBe(large.length);
  });

  test.each([
    ['its timeout', () => skipTime(30_000)],
    ['a second call', (client) => client.close({ timeout: 0 })],
  ])('close aborts what is left at %s', async (_, hurry) => {
    const held = holding();
    const { client, text, sockets, pool } = await serve(held.handler, { pool: ONE_AT_A_TIME, idleTimeout: 0 });
    const codes = times(2, () => code(text()));
    await held.until(1);
    await Promise.all([client.close(), hurry(client)]);
    expect([await codes, countsOf(pool)]).toEqual([Array(2).fill('ERR_CLIENT_CLOSED'), [0, 0, 0, 0]]);
    await closed(sockets[0]);
  });

  test('counts are true, and the pool can be filled ahead and resized while live', async () => {
    const held = holding();
    const { client, text, pool, url } = await serve(held.handler, { pool: { maxConnections: 2, maxMultiplex: 1 } });
    const filled = pool.preCreateConnections(2);
    expect(countsOf(pool)).toEqual([0, 0, 2, 0]);
    await filled;
    expect(countsOf(pool)).toEqual([0, 2, 0, 0]);
    const all = times(5, () => text());
    expect(client.destinations.map((each) => [each.origin.href, countsOf(each.pool)])).toEqual([[url, [2, 0, 0, 3]]]);
    expect(client.dump()).toMatch(/exchanges=5.*active=2 idle=0 pending=0 queued=3.*connection \d+ :\d+ -> /s);
    pool.maxConnections = 4;
    await held.until(4);
    pool.maxConnections = 1;
    held.releaseAll();
    await all;
    expect(countsOf(pool)).toEqual([0, 1, 0, 0]);
  });
});

test('destinations that have no connection are forgotten', async () => {
  const client = makeClient({ resolver: () => [] });
  for (let index = 0; index < 1000; index++) await code(client.request(`http://host-${index}.test`));
  expect(client.destinations.length).toBeLessThanOrEqual(256);
});

test('a process lives for its requests, and not for an idle client', async () => {
  const origins = {};
  for (const { serve, protocols } of PEERS) {
    const { url, server } = await serve((request, response) => setTimeout(hello, 20, request, response));
    server.keepAliveTimeout = 0;
    origins[url] = { protocols };
  }
  const silent = await listen(net.createServer(), 'https');
  const options = { origins, tls: { ca: certificate.cert }, idleTimeout: 600_000, connectTimeout: 600_000 };
  const script = `
    import { HttpClient } from './src/client/index.ts';
    const options = ${JSON.stringify(options)};
    for (const pool of [{ maxDuration: 600_000 }, { maxConnections: 1, maxMultiplex: 1, quarantine: 20 }]) {
      const client = new HttpClient({ ...options, pool });
      for (const url of Object.keys(options.origins)) {
        await client.destination(url).pool.preCreateConnections(2);
        for (const timeout of [0, 600_000]) console.log(await (await client.request(url, { timeout })).text());
      }
    }
    await new HttpClient(options).request('${silent.url}', { timeout: 50 }).catch(({ code }) => console.log(code));`;
  const [{ stdout }] = await Promise.all([
    run(process.execPath, [...RUN_JAVASCRIPT, '--input-type=module', '-e', script], { timeout: 50_000 }),
    once(silent.server, 'connection'),
  ]);
  expect(stdout).toBe(`${'hello\n'.repeat(4 * PEERS.length)}ERR_REQUEST_TIMEOUT\n`);
});

test('close loses nothing of an upload that was answered early, and is still on its way', async () => {
  const size = 500_000;
  const received = deferred();
  const { server, port } = await H2C.serve(
    (request, response) => {
      let length = 0;
      request.on('data', (bytes) => (length += bytes.length)).on('close', () => received.resolve(length));
      response.end();
    },
    {},
    { settings: { initialWindowSize: size } },
  );
  server.on('session', (session) => session.setLocalWindowSize(size + 1));
  // A slow link, which takes little from the client for now.
  let open;
  const link = net.createServer({ allowHalfOpen: true }, (near) => {
    const far = net.connect(port, '127.0.0.1').on('error', () => {});
    far.pipe(near.on('close', () => far.end())).pipe(far);
    server.once('request', () => near.unpipe().pause());
    open = () => {
      // A frame of an unknown type, in place of the window updates that a server sends as it reads.
      near.write(Buffer.of(0, 0, 0, 0xee, 0, 0, 0, 0, 0));
      near.pipe(far);
    };
  });
  const client = makeClient({ protocols: ['h2c'] });
  const [answered, sent] = [deferred(), deferred()];
  async function* body() {
    await answered;
    yield Buffer.alloc(size);
  }
  answered.resolve(
    await client.request((await listen(link)).url, { method: 'PUT', body: body(), onSuccess: sent.resolve }),
  );
  await sent;
  const closing = client.close();
  await Promise.race([closing, sleep(100)]);
  open();
  expect(await received).toBe(size);
});
