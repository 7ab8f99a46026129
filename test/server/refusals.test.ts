import { once } from 'node:events';
import { connect } from 'node:net';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { context, contexts, requestLog, router, statistics } from '../../src/handlers/index.js';
import { middleware } from '../../src/index.js';
import { createServer } from '../../src/node/index.js';
import { listenTo } from '../support/channels.js';
import { PROTOCOLS } from '../support/protocols.js';
import { connectRaw } from '../support/raw-client.js';
import { startServer } from '../support/servers.js';

const LARGE_COOKIE = { cookie: `secret=${'x'.repeat(20_000)}` };
const echo = async (request, response) => response.end(await request.text());

const listenToRefusals = () =>
  listenTo('pierhead:server:request:refused', ({ connection, request, error }) => ({
    status: error.status,
    message: error.message,
    target: request.target,
    remoteAddress: connection.remoteAddress,
  }));

/** A handler with a JSON log and statistics, and the channel. */
function observed() {
  const lines = [];
  const counted = statistics(echo);
  const handler = requestLog({ format: 'json', output: (line) => lines.push(JSON.parse(line)) }, counted);
  const refusals = listenToRefusals();
  async function expectOneRefusal(status, cause) {
    await vi.waitFor(() => expect(lines.filter(({ refused }) => refused)).toHaveLength(1), {
      timeout: 4000,
      interval: 5,
    });
    const line = lines.find(({ refused }) => refused);
    const message = expect.stringMatching(cause);
    expect(line).toMatchObject({ status, error: message, remoteAddress: '127.0.0.1' });
    expect(refusals.messages).toMatchObject([{ status, message, remoteAddress: '127.0.0.1' }]);
    expect(counted.snapshot()).toMatchObject({ refused: 1, failed: 0, responses: { [`${`${status}`[0]}xx`]: 1 } });
    expect(JSON.stringify(lines)).not.toContain('hunter2');
    return line;
  }
  return { handler, lines, expectOneRefusal };
}

const frame = (type, flags, id, payload = '') =>
  String.fromCharCode(
    payload.length >> 16,
    (payload.length >> 8) & 255,
    payload.length & 255,
    type,
    flags,
    0,
    0,
    0,
    id,
  ) + payload;
const literal = ([name, value]) =>
  `\0${String.fromCharCode(name.length)}${name}${String.fromCharCode(value.length)}${value}`;
const block = (fields = {}) =>
  Object.entries({ ':method': 'POST', ':scheme': 'http', ':authority': 'a', ':path': '/a', ...fields })
    .map(literal)
    .join('');
const PREFACE = `PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n${frame(4, 0, 0)}`;
const [END_STREAM, END_HEADERS] = [1, 4];
const whole = (fields) => PREFACE + frame(1, END_STREAM | END_HEADERS, 1, block(fields));

describe.each(PROTOCOLS)('a refused request over $name', ({ serve, version }) => {
  test('with too large a head is logged, counted and published', async () => {
    const { handler, expectOneRefusal } = observed();
    const { request } = await serve(handler);
    const { status, bytes } = await request('/cart?token=hunter2', { headers: LARGE_COOKIE });
    expect(status).toBe(431);
    const line = await expectOneRefusal(431, /maxHeaderSize/);
    expect(line).toMatchObject({ method: 'GET', target: '/cart?token=<hidden>', version, bytesWritten: bytes.length });
  });

  test.each([
    ['an ambiguous path', '/a/%2e%2e/b', {}, 400, /ambiguous/],
    ['an unknown expectation', '/', { expect: 'wonders' }, 417, /wonders/],
  ])('with %s is logged, counted and published', async (_name, path, headers, status, cause) => {
    const { handler, expectOneRefusal } = observed();
    const { bytes } = await (await serve(handler)).request(path, { headers });
    expect(await expectOneRefusal(status, cause)).toMatchObject({ target: path, bytesWritten: bytes.length });
  });

  test('has its id and cause at the end of a combined line', async () => {
    let output;
    const line = new Promise((resolve) => {
      output = resolve;
    });
    await (await serve(requestLog({ output }, echo))).request('/a', { headers: LARGE_COOKIE });
    expect(await line).toMatch(/"GET \/a HTTP\/[\d.]+" 431 \d+ "-" "-" "\d+-\d+" "[^"]+maxHeaderSize[^"]+"$/);
  });

  test('reaches the handlers of its context and of no other route, each once', async () => {
    const [shop, blog, route] = [statistics(echo), statistics(echo), statistics(echo)];
    const heard = [];
    const listening = middleware((request, response, next) => next(request, response), {
      onRefused: (request, response) => heard.push([request.path, response.status]),
    });
    const apps = contexts(
      context({ path: '/shop' }, shop),
      context({ path: '/shop/a' }, shop),
      context({ path: '/blog' }, blog),
      context({}, router().get('/shop/a/c', route)),
    );
    await (await serve(listening(apps))).request('/shop/a/b', { headers: LARGE_COOKIE });
    expect(heard).toEqual([['/shop/a/b', 431]]);
    expect([shop, blog, route].map((each) => each.snapshot().requests)).toEqual([1, 0, 0]);
  });

  test("reaches a router's middleware", async () => {
    let counted;
    const app = router().use((next) => {
      counted = statistics(next);
      return counted;
    });
    await (await serve(app.get('/', echo))).request('/', { headers: LARGE_COOKIE });
    expect(counted.snapshot().requests).toBe(1);
  });

  test('reaches the route or mount that would have served it, once', async () => {
    const [route, otherMethod, lessSpecific, mounted, otherMount] = [1, 2, 3, 4, 5].map(() => statistics(echo));
    const heard = [];
    const listening = middleware((request, response, next) => next(request, response), {
      onRefused: ({ pathInContext, params }) => heard.push([params.port, pathInContext]),
    });
    const ships = router().use(listening).get('/ships/:id?', route).post('/ships/:id', otherMethod);
    const app = router()
      .get('/*', lessSpecific)
      .mount('/ports/:port', ships.mount('/cranes', router()))
      .mount('/api', mounted)
      .mount('/blog', otherMount);
    const { request } = await serve(app);
    for (const path of ['/ports/oslo/ships/7', '/api/a', '/ports/kiel/cranes/1']) {
      await request(path, { headers: LARGE_COOKIE });
    }
    expect(heard).toEqual([
      ['oslo', '/ships/7'],
      ['kiel', '/cranes/1'],
    ]);
    const counts = [route, otherMethod, lessSpecific, mounted, otherMount].map((each) => each.snapshot().requests);
    expect(counts).toEqual([1, 0, 1, 1, 0]);
  });

  test('is not one that a handler answers with 400', async () => {
    const refusals = listenToRefusals();
    const { request } = await serve((_request, response) => response.sendError(400));
    expect((await request()).status).toBe(400);
    expect(refusals.messages).toEqual([]);
  });
});

const FAULTS = [
  ['a malformed start line', 'GET /?code=hunter2 HTTP/1.1 x\r\n\r\n', 400, /start line|Parse Error/],
  ['a bad length', 'POST / HTTP/1.1\r\nHost: a\r\nContent-Length: x\r\n\r\n', 400, /Content-Length/],
  ['no Host', 'GET / HTTP/1.1\r\n\r\n', 400, /Host/],
  [
    'a large cookie',
    `GET / HTTP/1.1\r\nHost: a\r\nCookie: ${LARGE_COOKIE.cookie}\r\n\r\n`,
    431,
    /maxHeaderSize|overflow/,
  ],
  ['a bad chunk', 'POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\nz\r\n', 400, /chunk/],
  ['an unknown expectation', 'GET / HTTP/1.1\r\nHost: a\r\nExpect: x\r\n\r\n', 417, /expectation/],
  ['an unfinished head', 'GET / HTTP/1.1\r\n', 408, /timeout/i],
  ['HTTP/2: a bad length', whole({ 'content-length': 'x' }), 400, /Content-Length/],
  ['HTTP/2: no content for its length', whole({ 'content-length': '5' }), 400, /Content-Length/],
  ['HTTP/2: a field of HTTP/1.1', whole({ 'transfer-encoding': 'chunked' }), 400, /no transfer codings/],
  [
    'HTTP/2: too much content',
    PREFACE + frame(1, END_HEADERS, 1, block({ 'content-length': '1' })) + frame(0, END_STREAM, 1, 'ab'),
    400,
    /Content-Length/,
  ],
  ['HTTP/2: a block that cannot be decoded', PREFACE + frame(1, END_HEADERS, 1, '\xff\x7f'), 400, /COMPRESSION_ERROR/],
  [
    'HTTP/2: a block without end',
    PREFACE + frame(1, 0, 1) + frame(9, 0, 1, 'a'.repeat(16_000)).repeat(10),
    431,
    /maxHeaderSize/,
  ],
  [
    'HTTP/2: too many streams',
    PREFACE + frame(1, END_HEADERS, 1, block()) + frame(1, END_HEADERS, 3, block()),
    503,
    /maxRemoteStreams/,
  ],
];
const http2 = { maxRemoteStreams: 1 };
const timeoutFor = (status) => (status === 408 ? 30 : 30_000);

describe('a Server reports', () => {
  test.each([
    ...FAULTS,
    [
      'credentials in the target',
      'GET http://ada:hunter2@a/ HTTP/1.1\r\nHost: a\r\n\r\n',
      400,
      /user information|names/,
    ],
    ['credentials in Host', 'GET / HTTP/1.1\r\nHost: ada:hunter2@a\r\n\r\n', 400, /not host/],
    ['HTTP/2: credentials in :authority', whole({ ':authority': 'ada:hunter2@a' }), 400, /not host/],
    ['HTTP/2: an unfinished head', PREFACE + frame(1, 0, 1, block()), 408, /headTimeout/],
  ])('%s', async (_name, bytes, status, cause) => {
    const { handler, expectOneRefusal } = observed();
    const server = await startServer({ handler, http2, headTimeout: timeoutFor(status) });
    const client = await connectRaw(server.port);
    await client.send(bytes);
    await expectOneRefusal(status, cause);
  });

  test('a bad chunk that comes while the handler reads, in the one line of its request', async () => {
    const { handler, lines, expectOneRefusal } = observed();
    const client = await connectRaw((await startServer({ handler })).port);
    await client.send('POST /a HTTP/1.1\r\nHost: a\r\nExpect: 100-continue\r\nTransfer-Encoding: chunked\r\n\r\n');
    await client.waitFor('100 Continue');
    await client.send('z\r\n');
    await expectOneRefusal(400, /chunk/);
    expect(lines).toHaveLength(1);
  });
});

describe('pierhead/node reports', () => {
  test.each(FAULTS)('%s', async (_name, bytes, status, cause) => {
    const refusals = listenToRefusals();
    const server = createServer(
      { http2, headersTimeout: timeoutFor(status), connectionsCheckingInterval: 10 },
      () => {},
    );
    onTestFinished(() => void server.close().closeAllConnections());
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const client = await connectRaw(server.address().port);
    await client.send(bytes);
    await refusals.at(0);
    expect(refusals.messages).toMatchObject([
      { status, message: expect.stringMatching(cause), remoteAddress: '127.0.0.1' },
    ]);
    expect(refusals.messages[0].message).not.toContain('hunter2');
  });
});

test.each(['/ports/%zz/1', '/ports/%ff/%', '/ports/a%00/%2e%2e/1', '/ports/../../1', '*', 'a b'])(
  'a refusal of the target %s passes through routes with parameters without an error',
  async (target) => {
    const errors = [];
    const counted = statistics(router().mount('/ports/:port', router().get('/:ship', statistics(echo))));
    const server = await startServer({ handler: counted, onError: (error) => errors.push(error) });
    const socket = connect(server.port, '127.0.0.1').resume();
    await once(socket.end(`GET ${target} HTTP/1.1\r\nHost: a\r\nContent-Length: x\r\n\r\n`), 'close');
    expect([counted.snapshot().refused, errors]).toEqual([1, []]);
  },
);
