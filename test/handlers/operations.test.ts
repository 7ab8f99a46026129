import { once } from 'node:events';
import { createWriteStream } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { PassThrough, Writable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { concurrencyLimit, forwarded, minimumDataRate, requestLog, sequence, statistics } from 'pierhead/handlers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { scratchFolder } from '../support/processes.js';
import { PROTOCOLS } from '../support/protocols.js';
import { connectRaw } from '../support/raw-client.js';
import { deferred, echo, startServer } from '../support/servers.js';

const hello = (_request, response) => response.end('hello');
const eventually = (read) => expect.poll(read, { interval: 5, timeout: 20_000 });

/** Behaves as its path says. */
async function varied(request, response) {
  if (request.path === '/thrown') throw new Error('crash');
  if (request.path === '/missing') return false;
  if (request.path === '/resumed' && request.continuation.isInitial) return request.suspend().resume();
  if (request.path !== '/broken') return response.end(`hello${await request.text()}`);
  await response.write('half');
  response.abort();
}

describe.each(PROTOCOLS)('$name', ({ serve, version }) => {
  describe('requestLog', () => {
    async function logging(options, next = varied) {
      const lines = [];
      const handler = requestLog({ output: (line) => lines.push(line), ...options }, next);
      return { lines, ...(await serve({ handler, onError() {} })) };
    }

    test('writes NCSA lines that a client cannot forge', async () => {
      const output = new PassThrough();
      const { request } = await logging({ output });
      await request('/a?b=1', { headers: { 'user-agent': 'x" "y\\\tz' } });
      const line = `${await once(output, 'data')}`.replace(/\[\d\d\/[A-Z][a-z]{2}\/\d{4}(:\d\d){3} \+0000\]/, '[time]');
      expect(line).toBe(`127.0.0.1 - - [time] "GET /a?b=1 ${version}" 200 5 "-" "x\\x22 \\x22y\\x5C\\x09z"\n`);
    });

    test('writes JSON', async () => {
      const { request, lines } = await logging({ format: 'json' });
      await request('/a', { body: 'abc' });
      await eventually(() => lines.map((line) => JSON.parse(line))).toMatchObject([
        { method: 'POST', target: '/a', status: 200, bytesRead: 3, bytesWritten: 8, duration: expect.any(Number) },
      ]);
    });

    test('has one line for each exchange, however it ends', async () => {
      const format = ({ request, status, bytesWritten, error }) =>
        `${request.path}${request.query.get('q') ?? ''} ${status} ${bytesWritten} ${error?.code}`;
      const { request, lines } = await logging({ format, skip: ({ request }) => request.path === '/health' });
      for (const path of ['/health', '/thrown', '/missing', '/resumed', '/broken', '/?q=%0A%1B'])
        await request(path).catch(() => {});
      await request('/head', { method: 'HEAD' });
      await eventually(() => lines).toEqual([
        '/thrown 500 26 undefined',
        '/missing 404 14 undefined',
        '/resumed 200 5 undefined',
        '/broken 200 4 ERR_ABORTED',
        '/\\u000a\\u001b 200 5 undefined',
        '/head 200 0 undefined',
      ]);
    });

    test('has 499 and the address of a client that left', async () => {
      const entered = deferred();
      const { open, lines } = await logging({ format: 'common' }, async (request) => {
        entered.resolve();
        await once(request.signal, 'abort');
        request.signal.throwIfAborted();
      });
      const call = open();
      await entered;
      call.cancel();
      await eventually(() => lines).toEqual([expect.stringMatching(/^127\.0\.0\.1 .* 499 -$/)]);
    });
  });

  test('statistics counts each exchange once', async () => {
    const handler = statistics(varied);
    const { request } = await serve({ handler, onError() {} });
    for (const path of ['/thrown', '/missing', '/resumed', '/broken']) await request(path).catch(() => {});
    await request('/', { body: 'abc' });
    const responses = { '2xx': 2, '3xx': 0, '4xx': 1, '5xx': 1 };
    await eventually(() => handler.snapshot()).toMatchObject({
      requests: 5,
      active: 0,
      failed: 1,
      responses,
      bytesRead: 3,
      bytesWritten: 57,
    });
    const { total, mean, max } = handler.snapshot().duration;
    expect([mean > 0, mean <= max, max < total]).toEqual([true, true, true]);
    handler.reset();
    expect(handler.snapshot()).toMatchObject({ requests: 0, maxActive: 0, duration: { max: 0 } });
  });

  describe('concurrencyLimit', () => {
    async function limiting(options) {
      const entered = [];
      const gate = deferred();
      const limit = concurrencyLimit({ maxRequests: 1, ...options }, async (request, response) => {
        entered.push(request.path);
        await gate;
        return varied(request, response);
      });
      return { limit, entered, gate, ...(await serve({ handler: limit, onError() {} })) };
    }

    test('serves in order, refuses past the queue, and frees its place however an exchange ends', async () => {
      const paths = ['/resumed', '/thrown', '/missing', '/broken', '/last'];
      const { limit, entered, gate, request } = await limiting({ maxQueued: 4 });
      const answers = [];
      for (const path of paths) {
        answers.push(
          request(path).then(
            ({ status }) => status,
            () => 'broken',
          ),
        );
        await eventually(() => limit.active + limit.queued).toBe(answers.length);
      }
      expect(await request()).toMatchObject({
        status: 503,
        headers: { 'retry-after': '1' },
        text: expect.stringContaining('maxQueued (4)'),
      });
      expect(entered).toEqual(['/resumed']);
      gate.resolve();
      expect(await Promise.all(answers)).toEqual([200, 500, 404, 'broken', 200]);
      expect(entered).toEqual(['/resumed', ...paths]);
      await eventually(() => limit.active).toBe(0);
    });

    test('a client that leaves gives up its place in the queue, but not that of a handler at work', async () => {
      const { limit, entered, gate, open } = await limiting();
      const first = open({ path: '/first' });
      await eventually(() => limit.active).toBe(1);
      const second = open({ path: '/second' });
      await eventually(() => limit.queued).toBe(1);
      first.cancel();
      second.cancel();
      await eventually(() => limit.queued).toBe(0);
      expect(limit.active).toBe(1);
      gate.resolve();
      await eventually(() => limit.active).toBe(0);
      expect(entered).toEqual(['/first']);
    });

    test('a wait ends at queueTimeout', async () => {
      const { limit, request, open } = await limiting({ queueTimeout: 10 });
      open();
      await eventually(() => limit.active).toBe(1);
      expect(await request()).toMatchObject({ status: 503, text: expect.stringContaining('queueTimeout (10 ms)') });
    });
  });

  describe('minimumDataRate', () => {
    test('an upload that trickles gets 408', async () => {
      const { open } = await serve(minimumDataRate({ readRate: 10_000, gracePeriod: 50 }, echo));
      const call = open({ method: 'POST' });
      const trickle = setInterval(() => call.upload.write('x'), 10);
      onTestFinished(() => clearInterval(trickle));
      const { status, body } = await call.response;
      clearInterval(trickle);
      expect([status, await text(body)]).toEqual([408, expect.stringContaining('readRate (10000 bytes a second)')]);
    });

    test.each(['end', 'write'])('a client that does not take what %s() sent is cut off', async (call) => {
      const outcome = deferred();
      const { open } = await serve(
        minimumDataRate({ writeRate: 1e9, gracePeriod: 50 }, (request, response) => {
          request.addCompletionListener(outcome.resolve);
          response[call](Buffer.alloc(32_000_000));
        }),
      );
      open().response.then(
        ({ body }) => body.on('error', () => {}),
        () => {},
      );
      expect((await outcome).code).toBe('ERR_DATA_RATE');
    });

    test('a slow handler is not held against the client', async () => {
      const pause = () => new Promise((resolve) => setTimeout(resolve, 30));
      const { request } = await serve(
        minimumDataRate({ readRate: 1e6, writeRate: 1e6, gracePeriod: 10 }, async (request, response) => {
          await eventually(() => request.read()?.bytes.length).toBeGreaterThan(0);
          await pause();
          response.end(`${request.contentBytesRead}`);
        }),
      );
      expect((await request('/', { body: 'abc' })).text).toBe('3');
    });

    test('content that was read before a suspension is there after it', async () => {
      const paced = minimumDataRate({ readRate: 100 }, async (request, response) => {
        const body = await request.text();
        return request.continuation.isInitial ? request.suspend().resume() : response.end(body);
      });
      const { request } = await serve((request, response) => paced.handle(request.wrap({}), response));
      expect((await request('/', { body: 'abc' })).text).toBe('abc');
    });

    test('a prompt client gets all of its response, with its length', async () => {
      const { request } = await serve(minimumDataRate({ readRate: 100, writeRate: 100 }, echo));
      const { bytes, headers } = await request('/', { body: Buffer.alloc(1_000_000) });
      expect([bytes.length, headers['content-length']]).toEqual([1_000_000, '1000000']);
    });
  });

  describe('forwarded', () => {
    async function behind(headers, trustedProxies = ['loopback', '10.0.0.0/8']) {
      const report = (request, response) => response.end(`${request.connection.remoteAddress} ${request.origin}`);
      const { request, server } = await serve(forwarded({ headers, trustedProxies }, report));
      return async (headers) =>
        (await request('/', { headers })).text.replace(new RegExp(`\\S+:${server.port}$`), 'direct');
    }
    const X = { 'x-forwarded-for': '192.0.2.1', 'x-forwarded-proto': 'https', 'x-forwarded-host': 'a.test' };
    const STANDARD = { forwarded: 'For="[2001:db8::1]:4711";proto=https;host="b.test:444"' };

    test('believes only trusted proxies, and only the fields that they write', async () => {
      expect(await (await behind('X-Forwarded'))({ ...X, ...STANDARD })).toBe('192.0.2.1 https://a.test');
      expect(await (await behind('Forwarded'))({ ...X, ...STANDARD })).toBe('2001:db8::1 https://b.test:444');
      expect(await (await behind('Forwarded'))(X)).toBe('127.0.0.1 direct');
      expect(await (await behind('X-Forwarded', ['private', 'unix']))(X)).toBe('127.0.0.1 direct');
    });

    test('X-Forwarded-For is followed back to the first address that is not trusted', async () => {
      const ask = await behind('X-Forwarded');
      expect(await ask({ 'x-forwarded-for': '10.0.0.9, 192.0.2.1:55, ::ffff:10.0.0.1' })).toBe('192.0.2.1 direct');
      expect(await ask({ 'x-forwarded-for': '192.0.2.9", <b>' })).toBe('undefined direct');
      expect(await ask({ ...X, 'x-forwarded-proto': 'https, http', 'x-forwarded-port': '81' })).toBe(
        '192.0.2.1 http://a.test:81',
      );
      expect(await ask({ ...X, 'x-forwarded-for': '192.0.2.1, 10.0.0.1', 'x-forwarded-proto': 'https, http' })).toBe(
        '192.0.2.1 https://a.test',
      );
      expect(await ask({ ...X, 'x-forwarded-host': 'a.test/x' })).toMatch(/^400.*\n.*"a.test\/x"/);
      expect(await ask({ ...X, 'x-forwarded-proto': 'ftp' })).toMatch(/^400.*\n.*"ftp"/);
    });

    test('so is Forwarded, and a stray quote hides nothing', async () => {
      const ask = await behind('Forwarded');
      const chain = 'for=192.0.2.9;host=made.up, for=192.0.2.1;proto=https;host=a.test, for=10.0.0.1;proto=http';
      expect(await ask({ forwarded: chain })).toBe('192.0.2.1 https://a.test');
      expect(await ask({ forwarded: 'for=192.0.2.9, for=_hidden' })).toBe('undefined direct');
      expect(await ask({ forwarded: 'for=192.0.2.9;x=", for=192.0.2.1' })).toMatch(/^400.*\n.*stray quote/);
    });
  });
});

test('a trickling client loses its connection', async () => {
  const client = await connectRaw((await startServer(minimumDataRate({ readRate: 1000, gracePeriod: 10 }, echo))).port);
  await client.send('POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 100\r\n\r\nx');
  expect(await client.ended).toMatch(/^HTTP\/1.1 408/);
});

test('a request that a limited handler declines frees its place at once', async () => {
  const limit = concurrencyLimit({ maxRequests: 1 }, () => false);
  const { url } = await startServer(sequence(limit, (_request, response) => response.end(`${limit.active}`)));
  expect(await (await fetch(url)).text()).toBe('0');
});

test('an upgrade is logged with its status', async () => {
  const line = deferred();
  const upgrade = (_request, response) => response.upgrade('echo').end();
  const client = await connectRaw((await startServer(requestLog({ output: line.resolve }, upgrade))).port);
  await client.send('GET / HTTP/1.1\r\nHost: a\r\nConnection: upgrade\r\nUpgrade: echo\r\n\r\n');
  expect(await line).toContain('" 101 - ');
});

test.each([
  ['ENOENT', () => createWriteStream(new URL('missing/access.log', import.meta.url))],
  ['maxBufferedSize (10 bytes)', () => new Writable({ write() {} })],
])('a log that cannot be written is reported once, and requests go on: %s', async (cause, makeOutput) => {
  const errors = [];
  const output = makeOutput();
  const handler = requestLog({ output, maxBufferedSize: 10 }, hello);
  if (output.path) await new Promise((resolve) => output.on('close', resolve));
  const server = await startServer({ handler, onError: (error) => errors.push(error.message) });
  for (let count = 0; count < 4; count++) expect(await (await fetch(server.url)).text()).toBe('hello');
  await server.stop();
  expect(errors).toEqual([expect.stringContaining(cause)]);
});

test.each([
  ['format', () => requestLog({ format: 'apache' }, hello)],
  ['writable stream', () => requestLog({ output: 'access.log' }, hello)],
  ['maxRequests', () => concurrencyLimit({}, hello)],
  ['needs readRate', () => minimumDataRate({}, hello)],
  ['headers', () => forwarded({ trustedProxies: [] }, hello)],
  ['"10.0.0.0/33"', () => forwarded({ trustedProxies: ['10.0.0.0/33'], headers: 'Forwarded' }, hello)],
  ['"proxy.test"', () => forwarded({ trustedProxies: ['proxy.test'], headers: 'Forwarded' }, hello)],
])('a mistake is refused at construction: %s', (message, make) => {
  expect(make).toThrow(message);
});

test.each([
  ['unix', '192.0.2.1'],
  ['loopback', 'undefined'],
])('with %s trusted, a proxy on a Unix socket makes the client %s', async (trusted, address) => {
  const path = join(await scratchFolder(), 'socket');
  const report = (request, response) => response.end(`${request.connection.remoteAddress}`);
  await startServer({
    socketPath: path,
    handler: forwarded({ trustedProxies: [trusted], headers: 'Forwarded' }, report),
  });
  const [response] = await once(get({ socketPath: path, headers: { forwarded: 'for=192.0.2.1' } }), 'response');
  expect(await text(response)).toBe(address);
});
