import { once } from 'node:events';
import { createServer } from 'node:http';
import { PassThrough, Readable } from 'node:stream';
import { text as readText } from 'node:stream/consumers';
import { setTimeout as delay } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { createDispatcher } from 'pierhead/fetch';
import { describe, expect, onTestFinished, test } from 'vitest';
import { andH3, code, H2C, HTTP1, holding, listen, makeClient } from '../client/peers.js';
import { freePort } from '../support/processes.js';
import { deferred } from '../support/servers.js';

/** The variable names another copy, such as undici 8, which does not run on Node 20. */
const { default: undici } = await import(process.env.UNDICI_PACKAGE ?? 'undici');

async function echo(request, response) {
  const { method, url, headers } = request;
  response.end(JSON.stringify({ method, url, headers, body: await readText(request) }));
}

async function serve(handler, clientOptions = {}, peer = HTTP1) {
  const started = await peer.serve(handler, clientOptions);
  const dispatcher = createDispatcher(started.client);
  const request = (options = {}) => undici.request(started.url, { dispatcher, ...options });
  return { ...started, dispatcher, request };
}

const textOf = async (response) => (await response).body.text();

describe('a request arrives as it does from the Agent of undici', () => {
  const bytes = () => new TextEncoder().encode('_cargo_');
  const post = (body, headers = undefined) => ({ method: 'POST', body, headers });
  async function* pieces() {
    yield 'car';
    yield Buffer.from('go');
  }

  test.each(
    Object.entries({
      query: () => ({ query: { a: [1, 2], 'b c': 'é&', d: true, e: undefined } }),
      'an empty query': () => ({ query: {} }),
      'an object of headers': () => ({ headers: { a: 'x', b: ['1', 2], c: 3, d: null, e: undefined, f: false } }),
      'a flat array of headers': () => ({ headers: ['a', 'x', 'b', ['1', '2'], 'a', 'y'] }),
      'a Map of headers': () => ({ headers: new Map([['a', ['x', 'y']]]) }),
      Headers: () => ({ headers: new Headers({ a: 'x', host: 'other.test' }) }),
      'a generator of headers': () => ({ headers: [['a', 'x']].values() }),
      'a string': () => post('é'),
      'a string with its length': () => post('hi', ['Content-Length', '2']),
      'an empty string': () => post(''),
      'a length and no body': () => ({ headers: { 'content-length': '5' } }),
      'a view of bytes': () => post(bytes().subarray(1, 6)),
      'a DataView': () => post(new DataView(bytes().buffer, 1, 5)),
      'an ArrayBuffer': () => post(bytes().buffer),
      'a Blob': () => post(new Blob(['cargo'], { type: 'a/b' })),
      'an array': () => post(['car', Buffer.from('go')]),
      'an async generator': () => post(pieces()),
      'an async generator with its length': () => post(pieces(), { 'content-length': 5 }),
      'a stream': () => post(Readable.from(pieces())),
      'a stream with its length': () => post(Readable.from(pieces()), { 'content-length': '5' }),
      'a web stream': () => post(new Blob(['cargo']).stream()),
      reset: () => ({ reset: true }),
    }),
  )('with %s', async (_name, make) => {
    const { request } = await serve(echo);
    const agent = new undici.Agent();
    onTestFinished(() => agent.destroy());
    const expected = JSON.parse(await textOf(request({ ...make(), dispatcher: agent })));
    if (expected.headers.connection === 'keep-alive') delete expected.headers.connection;
    for (const limits of [{}, { headersTimeout: 60_000 }]) {
      const arrived = JSON.parse(await textOf(request({ ...make(), ...limits })));
      delete arrived.headers['user-agent'];
      expect(arrived).toEqual(expected);
    }
  });
});

test.each([
  [{ headers: ['a'] }, 'a value after each name'],
  [{ headers: { a: {} } }, 'cannot have an object'],
  [{ headers: { a: 'x\r\nb: y' } }, /\ba\b/],
  [{ headers: new Set(['ab']) }, '[name, value]'],
  [{ headers: 'a' }, 'an object or an array'],
  [{ path: '/?a', query: { b: 1 } }, 'has a query already'],
  [{ method: 'POST', body: 5 }, 'body'],
  [{ method: 'POST', body: 'hi', headers: { 'content-length': '3, 2' } }, 'Content-Length'],
  [{ method: 'POST', body: 'hi', headers: { 'content-length': '3' } }, 'Content-Length'],
  [{ bodyTimeout: -1 }, 'bodyTimeout'],
])('%j is refused', async (options, message) => {
  const { request } = await serve(echo);
  await expect(request(options)).rejects.toThrow(message);
});

describe.each(andH3(HTTP1, H2C))('with $name', (peer) => {
  test('request sends a form, and gets interim responses, raw headers and trailers', async () => {
    const handler = async (request, response) => {
      response.writeEarlyHints({ link: '</a>; rel=preload' });
      response.writeHead(201, { 'set-cookie': ['a', 'b'] }).write(await readText(request));
      response.addTrailers({ sum: '1' });
      response.end();
    };
    const { request } = await serve(handler, {}, peer);
    const body = new undici.FormData();
    body.set('name', 'rope');
    const interims = [];
    const onInfo = ({ statusCode }) => interims.push(statusCode);
    const response = await request({ method: 'POST', body, onInfo, responseHeaders: 'raw', expectContinue: true });
    expect(await response.body.text()).toContain('name="name"\r\n\r\nrope');
    expect([interims, response.statusCode, response.trailers]).toEqual([[103], 201, { sum: '1' }]);
    expect(response.headers.join().toLowerCase()).toContain('set-cookie,a,set-cookie,b');
  });

  test('stream and pipeline carry more than fits in a buffer', async () => {
    const { url, dispatcher } = await serve((request, response) => request.pipe(response), {}, peer);
    const body = 'x'.repeat(2_000_000);
    const sink = new PassThrough();
    const [streamed] = await Promise.all([readText(sink), undici.stream(url, { dispatcher, body }, () => sink)]);
    expect(streamed.length).toBe(body.length);
    const duplex = undici.pipeline(url, { dispatcher, method: 'PUT' }, (response) => response.body);
    expect((await readText(duplex.end(body))).length).toBe(body.length);
    expect(await readText(undici.pipeline(url, { dispatcher }, (response) => response.body).end())).toBe('');
  });

  test('headersTimeout and bodyTimeout each limit their own wait', async () => {
    const handler = (request, response) => request.url === '/body' && response.write('half');
    const { request } = await serve(handler, {}, peer);
    expect(await code(request({ headersTimeout: 20 }))).toBe('UND_ERR_HEADERS_TIMEOUT');
    expect(await code(request({ headersTimeout: 20, body: ['a'] }))).toBe('UND_ERR_HEADERS_TIMEOUT');
    expect(await code(textOf(request({ path: '/body', bodyTimeout: 20 })))).toBe('UND_ERR_BODY_TIMEOUT');
  });

  test('RetryAgent sends again after a 503 and after a lost connection', async () => {
    const bodies = [];
    const handler = async (request, response) => {
      bodies.push(await readText(request));
      if (bodies.length === 1) response.writeHead(503).end('busy');
      else if (bodies.length === 2) for (const socket of sockets) socket.destroy();
      else response.end('done');
    };
    const { request, dispatcher, sockets } = await serve(handler, { maxRetries: 0 }, peer);
    const retrying = new undici.RetryAgent(dispatcher, { minTimeout: 1 });
    expect(await textOf(request({ dispatcher: retrying, method: 'PUT', body: 'cargo' }))).toBe('done');
    expect(bodies).toEqual(['cargo', 'cargo', 'cargo']);
    await retrying.close();
    expect(dispatcher.closed).toBe(true);
  });
});

test("a quiet response outlasts the client's idleTimeout and the limit of the other wait", async () => {
  const handler = async (request, response) => {
    if (request.url === '/body') response.write('');
    await delay(150);
    response.end('late');
  };
  const { request } = await serve(handler, { idleTimeout: 50 });
  expect(await textOf(request({ headersTimeout: 0 }))).toBe('late');
  expect(await textOf(request({ path: '/body', bodyTimeout: 60_000 }))).toBe('late');
});

test('upgrade and connect hand over the socket, or the refusal', async () => {
  const { url, server, dispatcher } = await serve((_request, response) => response.end());
  const answer = (request, socket, status) => {
    if (request.headers.refuse) socket.end('HTTP/1.1 407 No\r\nContent-Length: 2\r\n\r\nno');
    else socket.write(`HTTP/1.1 ${status}\r\nSeen: ${request.url}\r\n\r\n`, () => socket.pipe(socket));
  };
  server.on('upgrade', (request, socket) => answer(request, socket, '101 OK\r\nConnection: upgrade\r\nUpgrade: echo'));
  server.on('connect', (request, socket) => answer(request, socket, '200 OK'));
  const upgraded = await undici.upgrade(`${url}/a`, { dispatcher, protocol: 'echo' });
  const connected = await undici.connect(url, { dispatcher, path: 'a.test:443' });
  expect([upgraded.headers.seen, connected.headers.seen, connected.statusCode]).toEqual(['/a', 'a.test:443', 200]);
  for (const { socket } of [upgraded, connected]) expect(await readText(socket.end('ahoy'))).toBe('ahoy');

  const headers = { refuse: 'yes' };
  const refused = await undici.connect(url, { dispatcher, headers });
  expect([refused.statusCode, await readText(refused.socket)]).toEqual([407, 'no']);
  await expect(undici.upgrade(url, { dispatcher, protocol: 'echo', headers })).rejects.toThrow('bad upgrade');
});

test.each([
  ['legacy', ['onConnect', 'onHeaders', 'onData', 'onComplete'], 'onError'],
  ['modern', ['onRequestStart', 'onResponseStart', 'onResponseData', 'onResponseEnd'], 'onResponseError'],
])('a %s handler is called in order, and hears of what it throws', async (_name, [start, ...later], onError) => {
  const { url, dispatcher } = await serve((request, response) =>
    request.resume().on('end', () => response.end(request.url)),
  );
  const names = [start, 'onBodySent', 'onRequestSent', ...later];
  for (const body of ['cargo', ['cargo']]) {
    for (const failing of [undefined, ...names]) {
      const [calls, ended] = [[], deferred()];
      const handler = { [onError]: (...args) => ended.resolve(args.at(-1).message) };
      for (const name of names) {
        handler[name] = () => {
          calls.push(name);
          if (name === failing) throw new Error(name);
          if (name === names.at(-1)) ended.resolve(undefined);
        };
      }
      expect(dispatcher.dispatch({ origin: new URL(url), path: '/', method: 'PUT', body }, handler)).toBe(true);
      expect(await ended).toBe(failing);
      expect(calls).toEqual(failing ? names.slice(0, names.indexOf(failing) + 1) : names);
    }
  }
  expect(() => dispatcher.dispatch({}, {})).toThrow('handler needs');
});

test('a path is sent as it is given', async () => {
  const { url, dispatcher } = await serve(echo);
  const { body } = await new undici.RetryAgent(dispatcher).request({
    origin: url,
    path: '/a/../%2e/{b}?',
    method: 'GET',
  });
  expect((await body.json()).url).toBe('/a/../%2e/{b}?');
});

test('an abort rejects with its reason, and closes the source of the upload', async () => {
  const { handler, until } = holding();
  const { request } = await serve(handler);
  const [controller, body] = [new AbortController(), new PassThrough()];
  body.write('half');
  const response = request({ body, signal: controller.signal, headersTimeout: 60_000 });
  await until(1);
  controller.abort('enough');
  await expect(response).rejects.toBe('enough');
  expect(body.destroyed).toBe(true);
});

test('RetryAgent still has the whole of a streamed body after a refused connection', async () => {
  const port = await freePort();
  const codes = [];
  const retry = (error, _context, again) => {
    codes.push(error.code, error.cause.code);
    listen(createServer(echo), 'http', { host: '127.0.0.1', port }).then(() => again());
  };
  const dispatcher = new undici.RetryAgent(createDispatcher(makeClient()), { retry });
  const body = Readable.from(['car', 'go']);
  const response = await undici.request(`http://127.0.0.1:${port}`, { dispatcher, body });
  expect([(await response.body.json()).body, codes]).toEqual(['cargo', ['ECONNREFUSED', 'ERR_CONNECT_FAILED']]);
});

test('RetryAgent resumes a body that was cut short', async () => {
  const { request, dispatcher } = await serve((request, response) => {
    if (request.headers.range) response.writeHead(206, { 'content-range': 'bytes 3-4/5' }).end('go');
    else response.writeHead(200, { 'content-length': 5 }).write('car', () => response.socket.end());
  });
  expect(await textOf(request({ dispatcher: new undici.RetryAgent(dispatcher, { minTimeout: 1 }) }))).toBe('cargo');
});

describe.each([
  ['undici.request', (url, dispatcher) => textOf(undici.request(url, { dispatcher }))],
  ['undici.fetch', async (url, dispatcher) => (await undici.fetch(url, { dispatcher })).text()],
])("undici's interceptors under %s", (_name, get) => {
  const { interceptors } = undici;

  test('redirect, retry and cache', async () => {
    const paths = [];
    const { url, dispatcher } = await serve((request, response) => {
      paths.push(request.url);
      if (paths.length === 1) response.writeHead(503).end();
      else if (request.url === '/') response.writeHead(302, { location: '/kept' }).end('moved');
      else response.writeHead(200, { 'cache-control': 'max-age=600' }).end('cargo');
    });
    const following = dispatcher
      .compose([interceptors.retry({ minTimeout: 1 }), null])
      .compose(interceptors.redirect({ maxRedirections: 1 }));
    expect(await get(url, following)).toBe('cargo');
    const caching = dispatcher.compose(interceptors.cache());
    expect([await get(`${url}/kept`, caching), await get(`${url}/kept`, caching)]).toEqual(['cargo', 'cargo']);
    expect(paths).toEqual(['/', '/', '/kept', '/kept']);
  });

  test('decompress, dns and responseError', async () => {
    const { port, dispatcher } = await serve(({ url, headers }, response) => {
      response.writeHead(url === '/' ? 200 : 404, { 'content-encoding': 'gzip' }).end(gzipSync(headers.host));
    });
    const lookup = (_origin, _options, done) => done(null, [{ address: '127.0.0.1', family: 4, ttl: 1000 }]);
    const composed = dispatcher.compose(
      interceptors.dns({ lookup }),
      interceptors.decompress(),
      interceptors.responseError(),
    );
    expect(await get(`http://localhost:${port}/`, composed)).toBe(`localhost:${port}`);
    const error = await get(`http://localhost:${port}/missing`, composed).catch((thrown) => thrown.cause ?? thrown);
    expect(error.statusCode).toBe(404);
  });
});

test('close waits for the requests in progress, and leaves the client open', async () => {
  const { handler, until, releaseAll } = holding();
  const { request, dispatcher, text } = await serve(handler);
  const response = request();
  await until(1);
  const closing = dispatcher.close();
  expect([await code(request()), dispatcher.closed, dispatcher.destroyed]).toEqual(['UND_ERR_CLOSED', true, false]);
  releaseAll();
  await closing;
  expect([await textOf(response), await text(), dispatcher.destroyed]).toEqual(['done', 'done', true]);
  await new Promise((resolve) => dispatcher.close(resolve));
});

test('close does not wait for a handler that stays paused after its response has arrived', async () => {
  const { url, dispatcher } = await serve((_request, response) => response.end('cargo'));
  dispatcher.dispatch({ origin: url, path: '/', method: 'GET' }, { onHeaders: () => false, onError() {} });
  await expect(dispatcher.close()).resolves.toBeUndefined();
});

test('destroy aborts the requests in progress and in the queue', async () => {
  const { handler, until, responses } = holding();
  const { request, dispatcher } = await serve(handler, { pool: { maxConnections: 1 } });
  const outcomes = Promise.all([code(request()), code(request())]);
  const gone = once(await until(1), 'close');
  await Promise.all([dispatcher.close(), dispatcher.destroy(), gone]);
  expect([...(await outcomes), await code(request())]).toEqual(Array(3).fill('UND_ERR_DESTROYED'));
  expect(responses).toHaveLength(1);
});
