import { HttpClient } from 'pierhead/client';
import { CookieJar } from 'tough-cookie';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { code, HTTP1, makeClient, ok, PEERS, scripted } from './peers.js';

/** Sets each `set` of the query, redirects to its `to`, and answers with the Cookie field. */
function handler(request, response) {
  const query = new URL(request.url, 'http://host').searchParams;
  response.setHeader('set-cookie', query.getAll('set'));
  if (query.has('to')) response.writeHead(302, { location: query.get('to') });
  response.end(Buffer.from(request.headers.cookie ?? 'none'));
}

const setting = (...cookies) => `/?${new URLSearchParams(cookies.map((cookie) => ['set', cookie]))}`;

async function named(options = {}) {
  const started = await HTTP1.serve(handler, { cookieJar: true, resolver: () => ['127.0.0.1'], ...options });
  const at = (host, path = '/') => `http://${host}:${started.port}${path}`;
  return {
    ...started,
    at,
    get: async (host, path, more) => (await started.client.request(at(host, path), more)).text(),
  };
}

describe.each(PEERS)('cookies of $name', ({ serve }) => {
  test('are kept only with a jar', async () => {
    const { text } = await serve(handler);
    await text(setting('a=1'));
    expect(await text()).toBe('none');
  });

  test('are sent by path, replaced and deleted', async () => {
    const { text } = await serve(handler, { cookieJar: true });
    await text(setting('a=1', 'b=2; Path=/deep', 'c=3; Expires=Wed, 21 Oct 2099 07:28:00 GMT', 'no cookie'));
    expect([await text(), await text('/deep/er')]).toEqual(['a=1; c=3', 'b=2; a=1; c=3']);
    await text(setting('a=new', 'c=; Max-Age=0'));
    expect(await text()).toBe('a=new');
  });

  test('that a redirect sets go out on its next hop', async () => {
    const { text } = await serve(handler, { cookieJar: true });
    await text(setting('session=old'));
    expect(await text(`${setting('session=new')}&to=/home`)).toBe('session=new');
  });
});

test('each hop gets the cookies of its own host', async () => {
  const { get, at } = await named();
  await get('a.test', setting('a=1'));
  await get('b.test', setting('b=2'));
  expect(await get('a.test', `/?to=${at('b.test')}`, { headers: { cookie: 'mine=0' } })).toBe('b=2');
});

test('a host sets cookies for its own domain alone, and Secure ones stay off plain HTTP', async () => {
  const { get } = await named();
  const cookies = [
    'own=1',
    'wide=2; Domain=shop.co.uk',
    'all=3; Domain=co.uk',
    'x=4; Domain=other.co.uk',
    's=5; Secure',
  ];
  await get('www.shop.co.uk', setting(...cookies));
  const hosts = ['www.shop.co.uk', 'api.shop.co.uk', 'other.co.uk'];
  expect(await Promise.all(hosts.map((host) => get(host)))).toEqual(['own=1; wide=2', 'wide=2', 'none']);
});

test("the caller's cookies go first, and the client's do not follow a redirect elsewhere", async () => {
  const { get, at } = await named({ headers: { cookie: 'default=0' } });
  await get('a.test', setting('a=1'));
  expect(await get('a.test')).toBe('default=0; a=1');
  expect(await get('a.test', '/', { headers: { cookie: 'mine=0' } })).toBe('mine=0; a=1');
  expect(await get('b.test', `/?to=${at('a.test')}`)).toBe('a=1');
});

test.each([
  ['its own', () => true],
  ["the user's", () => new CookieJar()],
])('in %s jar, Max-Age counts from when a cookie was set, however often it is used', async (_, makeJar) => {
  const { text } = await HTTP1.serve(handler, { cookieJar: makeJar() });
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  await text(setting('a=1; Max-Age=100', 'b=2; Max-Age=99999999999999999'));
  vi.advanceTimersByTime(60_000);
  expect(await text()).toBe('a=1; b=2');
  vi.advanceTimersByTime(60_000);
  expect(await text()).toBe('b=2');
});

test('Max-Age holds for a cookie that the user set or reads, and starts anew when the server sets it again', async () => {
  const cookieJar = new CookieJar();
  const { text, url } = await HTTP1.serve(handler, { cookieJar });
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  await cookieJar.setCookie('given=1; Max-Age=100', url);
  await text(setting('read=2; Max-Age=100', 'renewed=3; Max-Age=100'));
  vi.advanceTimersByTime(60_000);
  expect(await cookieJar.getCookieString(url)).toBe('given=1; read=2; renewed=3');
  await text(setting('renewed=3; Max-Age=100'));
  vi.advanceTimersByTime(60_000);
  expect(await text()).toBe('renewed=3');
});

test('a server cannot grow the jar without end', async () => {
  const { get } = await named();
  const many = Array.from({ length: 200 }, (_, index) => `c${index}=1`);
  await get('first.test', setting(...many, `big=${'x'.repeat(6000)}`));
  expect(await get('first.test')).toBe(many.slice(20).join('; '));
  for (let host = 0; host < 19; host++) await get(`h${host}.test`, setting(...many));
  expect(await get('first.test')).toBe('none');
});

test("an origin can have the user's own jar, or none", async () => {
  const jar = new CookieJar();
  const [own, without] = [await HTTP1.serve(handler), await HTTP1.serve(handler)];
  await jar.setCookie('given=1', own.url);
  const origins = { [own.url]: { cookieJar: jar }, [without.url]: { cookieJar: false } };
  const { client, text } = await HTTP1.serve(handler, { cookieJar: true, origins });
  await text(setting('shared=1'));
  expect(await (await client.request(own.url + setting('taken=2'))).text()).toBe('given=1');
  expect(await jar.getCookieString(own.url)).toBe('given=1; taken=2');
  expect(await (await client.request(without.url)).text()).toBe('none');
});

test('a request can have another jar, or none', async () => {
  const { text } = await HTTP1.serve(handler, { cookieJar: true });
  const cookieJar = new CookieJar();
  await text(setting('shared=1'));
  expect(await text(setting('lost=2'), { cookieJar: false })).toBe('none');
  expect(await text(`${setting('own=3')}&to=/`, { cookieJar })).toBe('own=3');
  expect(await text()).toBe('shared=1');
});

test('a jar that fails or hangs fails the request', async () => {
  const failing = { getCookieString: () => '', setCookie: () => Promise.reject(new Error('disk full')) };
  await expect((await HTTP1.serve(handler, { cookieJar: failing })).request(setting('a=1'))).rejects.toThrow(
    'disk full',
  );
  const { request } = await HTTP1.serve(handler, {
    cookieJar: { ...failing, getCookieString: () => new Promise(() => {}) },
  });
  expect(await code(request('/', { timeout: 20 }))).toBe('ERR_REQUEST_TIMEOUT');
  expect(() => new HttpClient({ cookieJar: {} })).toThrow('getCookieString and setCookie');
});

describe.each([
  ["the client's jar", () => true],
  ['a jar of tough-cookie', () => new CookieJar()],
])('RFC 6265 with %s', (_, makeJar) => {
  test.each([
    ['/my%20app', '/my%20app/x', 'a=1'],
    ['/my%20app', '/my%20app/caf%E9', 'a=1'],
    ['/my%20app', '/my%20apple', 'none'],
    ['/my app', '/my%20app', 'a=1'],
    ['/caf%C3%A9', '/café', 'a=1'],
    ['/caf\xc3\xa9', '/café/x', 'a=1'],
    ['/a%2Fb', '/a%2Fb/c', 'a=1'],
    ['/a', '/a%2Fb', 'none'],
    ['/a', '/%61', 'none'],
  ])('Path=%s on a request for %s gives %s', async (path, requested, sent) => {
    const { get } = await named({ cookieJar: makeJar() });
    await get('a.test', setting(`a=1; Path=${path}`));
    expect(await get('a.test', requested)).toBe(sent);
  });

  test('a default path may be encoded, and the longer path goes first', async () => {
    const { get } = await named({ cookieJar: makeJar() });
    await get('a.test', `/my%20app${setting('a=1; Path=/', 'b=2')}`);
    expect([await get('a.test', '/my%20app/x'), await get('a.test', '/other%20app')]).toEqual(['b=2; a=1', 'a=1']);
  });

  test.each(['voil\xc3\xa0', '\xa0', '\xa0x\xa0'])('the value %j keeps its bytes', async (value) => {
    const { client, at } = await named({ cookieJar: makeJar() });
    await client.request(at('app', setting(`a= ${value} ; Max-Age=100`, `b=${value}`)));
    const { request } = await client.request(at('app'));
    expect(request.headers.get('cookie')).toBe(`a=${value}; b=${value}`);
  });

  test.each(['app', 'co.uk', 'internal'])('Domain=%s from that very host is for it alone', async (host) => {
    const { get } = await named({ cookieJar: makeJar() });
    await get(host, setting(`a=1; Domain=${host}`, `b=2; domain = .${host.toUpperCase()}`, 'c=3; Domain=other'));
    await get(`www.${host}`, setting(`d=4; Domain=${host}`));
    expect([await get(host), await get(`www.${host}`), await get('other')]).toEqual(['a=1; b=2', 'none', 'none']);
    await get(host, setting(`a=; Domain=${host}; Max-Age=0`));
    expect(await get(host)).toBe('b=2');
  });
});

test('a cookie with a control character costs only itself', async () => {
  const { url } = await scripted((socket) => socket.write(ok('', 'Set-Cookie: a=\x7f\r\nSet-Cookie: b=2\r\n')));
  const client = makeClient({ cookieJar: true });
  await client.request(url);
  expect((await client.request(url)).request.headers.get('cookie')).toBe('b=2');
});

test('a response sets no more than its last 256 cookies', async () => {
  const taken = [];
  const cookieJar = { getCookieString: () => '', setCookie: (cookie) => taken.push(cookie) };
  const many = Array.from({ length: 300 }, (_, index) => `c${index}=1`);
  await (await HTTP1.serve(handler, { cookieJar })).text(setting(...many));
  expect(taken).toEqual(many.slice(-256));
});
