import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { inspect } from 'node:util';
import { gzipSync } from 'node:zlib';
import ky from 'ky';
import OpenAI from 'openai';
import { HttpClient } from 'pierhead';
import { createDispatcher, createFetch, fetch as ourFetch } from 'pierhead/fetch';
import { describe, expect, onTestFinished, test } from 'vitest';
import { listen } from '../http2/sessions.js';
import { freePort, RUN_SOURCE, run } from '../support/processes.js';
import { deferred, startServer } from '../support/servers.js';

/** Node's server. The query says how to answer; by default the answer describes the request. */
async function origin() {
  const closed = deferred();
  const server = createServer(async (request, response) => {
    const query = new URL(request.url, 'http://a').searchParams;
    const body = await buffer(request);
    const { method, url, headers } = request;
    response.writeHead(Number(query.get('status') ?? 200), JSON.parse(query.get('headers') ?? '{}'));
    if (query.has('hold')) response.on('close', closed.resolve).write('part');
    else if (query.has('cut')) response.write('part', () => response.destroy());
    else if (query.has('gzip')) response.end(gzipSync('unpacked'));
    else response.end(query.get('body') ?? JSON.stringify({ method, url, headers, body: `${body}` }));
  });
  const base = `http://127.0.0.1:${await listen(server)}`;
  const at = ({ headers, ...query } = {}) =>
    `${base}/?${new URLSearchParams({ ...query, ...(headers && { headers: JSON.stringify(headers) }) })}`;
  return { base, at, closed };
}

const streamOf = (text) => new Blob([text]).stream();
const STREAMED = { method: 'POST', duplex: 'half' };

// Node's own is tested too, so that these are known to be its rules.
describe.each([
  ['ours', ourFetch],
  ["Node's", fetch],
])('%s', (_, fetch) => {
  test('keeps an empty query in the URL', async () => {
    const url = `${(await origin()).base}/x?`;
    const response = await fetch(`${url}#top`);
    await response.text();
    expect(response.url).toBe(url);
  });

  test.for([
    ['no init', undefined, '/'],
    ['an init with no member', { method: undefined, unknown: 1 }, '/'],
    ['an init, which resets them', { method: 'GET' }, undefined],
    ['an init that has a referrer', (base) => ({ referrer: `${base}/own` }), '/own'],
  ])("follows a Request's referrer and its policy, given %s", async ([, init, path], { skip }) => {
    const isNode24 = fetch !== ourFetch && process.version.startsWith('v24.');
    skip(isNode24 && path === '/', "Node 24's own fetch drops a Request's referrer");
    const { base } = await origin();
    const request = new Request(base, { referrer: `${base}/from`, referrerPolicy: 'origin' });
    const { headers } = await (await fetch(request, typeof init === 'function' ? init(base) : init)).json();
    expect(headers.referer).toBe(path && base + path);
  });

  test('rejects for 407', async () => {
    await expect(fetch((await origin()).at({ status: 407 }))).rejects.toThrow(TypeError);
  });

  test('gives a Response', async () => {
    const url = (await origin()).at({ status: 201, body: '\ufeffFlüt', headers: { 'set-cookie': ['a=1', 'b=2'] } });
    const response = await fetch(`${url}#top`);
    expect([response instanceof Response, response.headers instanceof Headers, `${response}`]).toEqual([
      true,
      true,
      '[object Response]',
    ]);
    const { status, statusText, ok, type, redirected, bodyUsed } = response;
    expect([status, statusText, ok, type, redirected, bodyUsed, response.url]).toEqual([
      201,
      'Created',
      true,
      'basic',
      false,
      false,
      url,
    ]);
    expect([response.headers.getSetCookie(), inspect(response)]).toEqual([
      ['a=1', 'b=2'],
      expect.stringContaining('status: 201'),
    ]);
    expect(() => response.headers.set('a', 'b')).toThrow(TypeError);
    expect([await response.text(), response.bodyUsed, response.body.locked]).toEqual(['Flüt', true, true]);
    await expect(response.json()).rejects.toThrow(TypeError);
    expect(() => response.clone()).toThrow(TypeError);
  });

  test('reads a body in each way', async () => {
    const { at } = await origin();
    const response = await fetch(at({ body: 'a=1', headers: { 'content-type': 'application/x-www-form-urlencoded' } }));
    expect((await response.clone().formData()).get('a')).toBe('1');
    expect((await response.clone().blob()).type).toBe('application/x-www-form-urlencoded');
    expect(response.clone().status).toBe(200);
    const { value } = await response.body.getReader({ mode: 'byob' }).read(new Uint8Array(2));
    expect(`${Buffer.from(value)}`).toBe('a=');
    expect((await (await fetch(at({ body: 'abc' }))).arrayBuffer()).byteLength).toBe(3);
    expect(await (await fetch(at({ gzip: 1, headers: { 'content-encoding': 'gzip' } }))).text()).toBe('unpacked');
    await expect((await fetch(at({ body: '{' }))).json()).rejects.toThrow(SyntaxError);
    const empty = await fetch(at({ status: 204 }));
    expect([await empty.text(), empty.bodyUsed, empty.body]).toEqual(['', false, null]);
  });

  test.each([
    [
      'text',
      (url) => [url, { method: 'post', body: 'rope' }],
      { 'content-length': '4', 'content-type': 'text/plain;charset=UTF-8' },
    ],
    ['a stream', (url) => [url, { ...STREAMED, body: streamOf('rope') }], { 'transfer-encoding': 'chunked' }],
    [
      'an object',
      (url) => [new URL(url), { method: 'POST', body: { toString: () => 'rope' } }],
      { 'content-length': '4' },
    ],
    [
      'a Request',
      (url) => [new Request(url, { method: 'POST', body: new Blob(['rope']), headers: [['a', '1']] })],
      { 'content-length': '4', a: '1' },
    ],
    [
      "a Request's stream",
      (url) => [new Request(url, { ...STREAMED, body: streamOf('rope') })],
      { 'transfer-encoding': 'chunked' },
    ],
    ['a Request as the options', (url) => [url, new Request(url, { ...STREAMED, body: 'rope' })], {}],
  ])('sends %s', async (_, argumentsFor, headers) => {
    const seen = await (await fetch(...argumentsFor((await origin()).base))).json();
    expect(seen).toMatchObject({
      method: 'POST',
      body: 'rope',
      headers: { 'user-agent': 'node', accept: '*/*', ...headers },
    });
  });

  test('copies bytes at the call, and adds the headers of the standard', async () => {
    const { base } = await origin();
    const body = Buffer.from('rope');
    const sending = fetch(base, { method: 'PUT', body, headers: { host: 'other.test', 'if-match': '*', n: 1 } });
    body.fill(0);
    expect(await (await sending).json()).toMatchObject({
      body: 'rope',
      headers: { host: new URL(base).host, pragma: 'no-cache', n: '1' },
    });
  });

  test('redirects by its mode', async () => {
    const [first, second] = [await origin(), await origin()];
    const url = first.at({ status: 307, headers: { location: second.base } });
    const followed = await fetch(
      new Request(url, { method: 'PUT', body: 'rope', headers: { authorization: 'secret' } }),
    );
    const { body, headers } = await followed.json();
    expect([followed.redirected, followed.url, body, headers.authorization]).toEqual([
      true,
      `${second.base}/`,
      'rope',
      undefined,
    ]);
    expect((await fetch(url, { redirect: 'manual' })).headers.get('location')).toBe(second.base);
    await expect(fetch(url, { redirect: 'error' })).rejects.toThrow('fetch failed');
    await expect(fetch(url, { ...STREAMED, body: streamOf('rope') })).rejects.toThrow('fetch failed');
    await expect(fetch(first.at({ status: 302, headers: { location: 'file:///a' } }))).rejects.toThrow('fetch failed');
  });

  test('rejects with the reason of an abort, at any stage', async () => {
    const { at, closed } = await origin();
    await expect(fetch(at(), { signal: AbortSignal.abort('early') })).rejects.toBe('early');
    const controller = new AbortController();
    const { signal } = controller;
    const [reading, streaming] = [
      await fetch(at({ hold: 1 }), { signal }),
      await fetch(new Request(at({ hold: 1 }), { signal })),
    ];
    const pending = [fetch(at(), { signal }), reading.text(), streaming.body.pipeTo(new WritableStream())];
    const reason = new Error('Enough');
    controller.abort(reason);
    expect((await Promise.allSettled(pending)).map((each) => each.reason)).toEqual([reason, reason, reason]);
    await closed;
  });

  test('a cancelled body closes its connection', async () => {
    const { at, closed } = await origin();
    const response = await fetch(at({ hold: 1 }));
    await Promise.all([response.body.cancel(), closed]);
    expect(response.bodyUsed).toBe(true);
  });

  test('a failure is a TypeError with a cause', async () => {
    const failure = (message, code) => ({ name: 'TypeError', message, cause: expect.objectContaining({ code }) });
    await expect(fetch(`http://127.0.0.1:${await freePort()}`)).rejects.toMatchObject(
      failure('fetch failed', 'ECONNREFUSED'),
    );
    const cut = fetch((await origin()).at({ cut: 1 })).then((response) => response.text());
    await expect(cut).rejects.toMatchObject(failure('terminated', 'UND_ERR_SOCKET'));
  });

  test('refuses what the standard refuses', async () => {
    const { base } = await origin();
    for (const call of [
      ['/path'],
      [base.replace('//', '//a:b@')],
      [base, { body: 'a' }],
      [base, { method: 'TRACE' }],
      [base, { headers: { 'a b': 'c' } }],
      [base, { redirect: 'never' }],
      [base, { method: 'POST', body: streamOf('a') }],
      [base, { integrity: 'sha256-AAAA' }],
    ]) {
      await expect(fetch(...call), inspect(call)).rejects.toThrow(TypeError);
    }
    expect(await (await fetch('data:,ahoy')).text()).toBe('ahoy');
  });
});

function clientWith(options) {
  const client = new HttpClient(options);
  onTestFinished(() => client.close({ timeout: 0 }));
  return client;
}

test("createFetch uses the client's protocol, base and cookies, also for an unusual call", async () => {
  const server = await startServer(({ version, cookies }, response) => {
    response.status = 404;
    response.setCookie('a', '1');
    response.end(`${version} ${cookies.size}`);
  });
  const fetch = createFetch(
    clientWith({ baseUrl: server.url, protocols: ['h2c'], cookieJar: true, throwOnError: true }),
  );
  const dispatcher = createDispatcher(clientWith({}));
  const texts = [];
  for (const call of [
    ['/'],
    ['/'],
    ['/', { credentials: 'omit' }],
    [server.url, { mode: 'no-cors' }],
    [server.url, { dispatcher }],
  ]) {
    texts.push(await (await fetch(...call)).text());
  }
  expect(texts).toEqual(['HTTP/2.0 0', 'HTTP/2.0 1', 'HTTP/2.0 0', 'HTTP/2.0 1', 'HTTP/1.1 0']);
});

test("a subclass's own members do not replace what the client and createFetch use", async () => {
  class Harbour extends HttpClient {
    hasBaseUrl = false;
    locate = () => 'berth 7';
    beginCall() {}
    endCall() {}
  }
  const server = await startServer(({ path }, response) => response.end(path));
  const client = new Harbour({ baseUrl: server.url });
  expect(await (await client.request('/a')).text()).toBe('/a');
  expect(await (await createFetch(client)('/b')).text()).toBe('/b');
  await client.close();
});

test('a blocked port is refused, directly and after a redirect', async () => {
  const seen = [];
  const interceptor = ({ url }) => seen.push(url) && Response.redirect('http://a.test:25/');
  const fetch = createFetch(clientWith({ networkInterceptors: [interceptor] }));
  for (const url of ['http://a.test:25/', 'http://a.test/']) await expect(fetch(url)).rejects.toThrow('fetch failed');
  expect(seen).toEqual(['http://a.test/']);
});

test('a response or a stream that is dropped frees its connection, and no global is replaced', async () => {
  const script = `import { once } from 'node:events';
    import { createServer } from 'node:http';
    const before = [globalThis.fetch, Response];
    const { fetch } = await import('pierhead/fetch');
    let open = 2;
    const server = createServer((_, response) => response.on('close', () => --open || process.exit()).write('part'));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const { signal } = new AbortController();
    const get = () => fetch('http://127.0.0.1:' + server.address().port, { signal });
    await Promise.all([get(), get().then((response) => response.body)]).then(() => {});
    console.log(before[0] === globalThis.fetch, before[1] === Response);
    setInterval(() => signal && gc(), 10);`;
  const flags = ['--expose-gc', ...RUN_SOURCE, '--input-type=module', '-e', script];
  expect((await run(process.execPath, flags, { timeout: 50_000 })).stdout).toBe('true true\n');
});

test('the openai SDK streams a completion', async () => {
  const firstRead = deferred();
  const server = await startServer(async (request, response) => {
    const { messages } = await request.json();
    const events = response.eventStream();
    for (const content of [messages[0].content, request.headers.get('authorization')]) {
      events.send({ data: JSON.stringify({ choices: [{ index: 0, delta: { content } }] }) });
      await firstRead;
    }
    events.send({ data: '[DONE]' });
    events.close();
  });
  const openai = new OpenAI({ baseURL: server.url, apiKey: 'key', fetch: ourFetch, maxRetries: 0 });
  const parts = [];
  const stream = await openai.chat.completions.create({
    model: 'm',
    stream: true,
    messages: [{ role: 'user', content: 'Ahoy' }],
  });
  for await (const chunk of stream) firstRead.resolve(parts.push(chunk.choices[0].delta.content));
  expect(parts).toEqual(['Ahoy', 'Bearer key']);
});

test('ky sends JSON, retries and reports an error status', async () => {
  const { base, at } = await origin();
  const api = ky.create({ fetch: ourFetch, retry: { limit: 1, delay: () => 0 } });
  expect(await api.put(base, { json: { a: 1 } }).json()).toMatchObject({
    body: '{"a":1}',
    headers: { 'content-length': '7' },
  });
  let retries = 0;
  const error = await api(at({ status: 500, body: 'Adrift' }), {
    hooks: { beforeRetry: [() => void retries++] },
  }).catch((thrown) => thrown);
  expect([error.name, retries, await error.response.text()]).toEqual(['HTTPError', 1, 'Adrift']);
});
