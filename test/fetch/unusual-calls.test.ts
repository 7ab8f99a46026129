import { createHash } from 'node:crypto';
import { HttpClient } from 'pierhead';
import { createDispatcher, createFetch, fetch as ourFetch } from 'pierhead/fetch';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startServer } from '../support/servers.js';

function clientWith(options) {
  const client = new HttpClient(options);
  onTestFinished(() => client.close({ timeout: 0 }));
  return client;
}

/** Redirects to the query's `to`, or answers with the request's headers. */
async function mirror() {
  const { url } = await startServer(({ query, headers, path }, response) => {
    response.setCookie('jar', '1');
    if (query.has('policy')) response.headers.put('Referrer-Policy', query.get('policy'));
    if (query.has('to')) return response.redirect(query.get('to'));
    return path === '/text' ? response.end('rope') : response.json(headers.toObject());
  });
  return url;
}

const digest = (algorithm, text, encoding = 'base64') =>
  `${algorithm}-${createHash(algorithm).update(text).digest(encoding)}`;

describe.each([
  ['no unusual member', {}],
  ['a referrer policy', { referrerPolicy: 'origin' }],
  ['a referrer', { referrer: 'http://from.test/page' }],
  ['a mode', { mode: 'same-origin' }],
  ['an integrity of no known algorithm', { integrity: 'md4-AAAA' }],
  ['a body that needs converting', { method: 'POST', body: 7 }],
])('a call of createFetch with %s', (_, unusual) => {
  const auth = { scheme: 'bearer', token: 'secret' };

  test.each([
    ['an init', (url, init) => [url, init]],
    ['a Request', (url, init) => [new Request(url, init)]],
    ['a path', (_url, init) => ['/', init]],
  ])("in %s has the client's credentials, unless it omits them", async (_, argumentsFor) => {
    const url = await mirror();
    const fetch = createFetch(clientWith({ baseUrl: url, cookieJar: true, auth, userAgent: 'tug' }));
    const seen = async (init) => (await fetch(...argumentsFor(url, { ...unusual, ...init }))).json();
    await seen({ credentials: 'omit' });
    expect((await seen()).cookie).toBeUndefined();
    expect(await seen()).toMatchObject({ cookie: 'jar=1', authorization: 'Bearer secret', 'user-agent': 'tug' });
    const { cookie, authorization } = await seen({ credentials: 'omit' });
    expect([cookie, authorization]).toEqual([undefined, undefined]);
  });

  test("follows the client's rules for redirects", async () => {
    const [first, second] = [await mirror(), await mirror()];
    const calls = [];
    const interceptors = [(request, next) => calls.push(request.url) && next(request)];
    const fetch = createFetch(clientWith({ sensitiveHeaders: ['Berth-Key'], maxRedirects: 1, interceptors }));
    const init = { ...unusual, mode: 'cors', headers: { 'X-API-Key': 'a', 'Berth-Key': 'b', plain: 'c' } };
    const arrived = await (await fetch(`${first}/?to=${second}`, init)).json();
    expect([arrived['x-api-key'], arrived['berth-key'], arrived.plain]).toEqual([undefined, undefined, 'c']);
    expect(calls).toHaveLength(1);
    await expect(fetch(`${first}/?to=/?to=/`, init)).rejects.toMatchObject({
      cause: { code: 'ERR_TOO_MANY_REDIRECTS' },
    });
  });
});

test.each([
  ['headers', () => ({ headers: { Authorization: 'Bearer secret', Cookie: 'a=secret', 'X-API-Key': 'secret' } })],
  ['headers for the origin', (url) => ({ origins: { [url]: { headers: { Authorization: 'Bearer secret' } } } })],
  ['baseUrl', (url) => ({ baseUrl: url.replace('//', '//ann:secret@') })],
])("credentials: 'omit' leaves out those in the client's %s, but not the call's own", async (_, optionsFor) => {
  const url = await mirror();
  const fetch = createFetch(clientWith({ baseUrl: url, ...optionsFor(url) }));
  const seen = async (init) => (await fetch('/?to=/', init)).json();
  expect((await seen()).authorization).toBeDefined();
  const { authorization, cookie, 'x-api-key': key } = await seen({ credentials: 'omit' });
  expect([authorization, cookie, key]).toEqual([undefined, undefined, undefined]);
  expect((await seen({ credentials: 'omit', headers: { authorization: 'own' } })).authorization).toBe('own');
});

test('a call with a dispatcher keeps secrets from other origins, and omits credentials', async () => {
  const [first, second] = [await mirror(), await mirror()];
  const dispatcher = createDispatcher(clientWith({ cookieJar: true }));
  const fetch = createFetch(clientWith({ sensitiveHeaders: ['Berth-Key'] }));
  const headers = { 'X-API-Key': 'a', 'Berth-Key': 'b' };
  const seen = async (url, init) => (await fetch(url, { dispatcher, headers, ...init })).json();
  expect(await seen(`${first}/?to=/`)).toMatchObject({ 'x-api-key': 'a', 'berth-key': 'b', cookie: 'jar=1' });
  const { 'x-api-key': a, 'berth-key': b, cookie } = await seen(`${first}/?to=${second}`, { credentials: 'omit' });
  expect([a, b, cookie]).toEqual([undefined, undefined, undefined]);
});

test.each([
  ['', undefined],
  ['no-referrer-when-downgrade', undefined],
  ['strict-origin', undefined],
  ['origin-when-cross-origin', 'https://a.test/'],
  ['unsafe-url', 'https://a.test/page'],
])('from https: to http:, the referrer policy "%s" sends %s', async (referrerPolicy, referer) => {
  const interceptors = [({ headers }) => Response.json(headers.toObject())];
  const init = { referrer: 'https://user:secret@a.test/page#top', referrerPolicy };
  const response = await createFetch(clientWith({ interceptors }))('http://a.test/', init);
  expect((await response.json()).referer).toBe(referer);
});

// Node's own is tested too, so that these are known to be its rules. Before Node 24 it has faults in them.
const FETCHES = [['ours', ourFetch]];
if (Number.parseInt(process.versions.node, 10) >= 24) FETCHES.push(["Node's", fetch]);

describe.each(FETCHES)('%s', (_, fetch) => {
  test.each([
    ['unsafe-url', '/page?q', '/page?q'],
    ['origin', '/', '/'],
    ['origin-when-cross-origin', '/', '/'],
    ['strict-origin-when-cross-origin', '/page?q', '/'],
    ['same-origin', undefined, undefined],
    ['no-referrer', undefined, undefined],
  ])('applies the referrer policy %s to each hop', async (referrerPolicy, ...expected) => {
    const [first, second] = [await mirror(), await mirror()];
    const init = { referrer: `${first}/page?q#top`, referrerPolicy };
    const referer = async (to) => (await (await fetch(`${first}/?to=${to}`, init)).json()).referer;
    expect([await referer('/'), await referer(second)]).toEqual(expected.map((path) => path && first + path));
  });

  test("takes a redirect's referrer policy", async () => {
    const url = await mirror();
    const response = await fetch(`${url}/?to=/&policy=origin`, { referrer: `${url}/page` });
    expect((await response.json()).referer).toBe(`${url}/`);
  });

  test('checks integrity by the strongest algorithm', async () => {
    const url = `${await mirror()}/text`;
    const text = async (...digests) => (await fetch(url, { integrity: digests.join(' ') })).text();
    expect(await text(digest('sha256', 'rope'))).toBe('rope');
    expect(await text(digest('sha256', 'other'), digest('sha512', 'rope', 'base64url'))).toBe('rope');
    expect(await text(digest('sha384', 'other'), digest('sha384', 'rope'))).toBe('rope');
    await expect(text(digest('sha256', 'rope'), digest('sha512', 'other'))).rejects.toThrow('fetch failed');
    const { body } = await fetch(url, { integrity: digest('sha256', 'rope') });
    expect(await new Response(body).text()).toBe('rope');
  });

  test('treats a redirect to another origin by the mode', async () => {
    const [first, second] = [await mirror(), await mirror()];
    const away = `${first}/?to=${second}`;
    expect([(await fetch(`${first}/?to=/`)).type, (await fetch(away)).type]).toEqual(['basic', 'cors']);
    await expect(fetch(away, { mode: 'same-origin' })).rejects.toThrow('fetch failed');
    expect(await fetch(away, { mode: 'no-cors' })).toMatchObject({ type: 'opaque', status: 0, body: null });
    expect((await (await fetch(first, { mode: 'no-cors' })).json())['sec-fetch-mode']).toBe('no-cors');
  });

  test('rejects an unusual call with the reason of its abort', async () => {
    const controller = new AbortController();
    const { url } = await startServer(() => new Promise(() => controller.abort('enough')));
    await expect(fetch(url, { referrerPolicy: 'origin', signal: controller.signal })).rejects.toBe('enough');
  });
});
