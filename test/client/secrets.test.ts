import { inspect } from 'node:util';
import { HttpClient } from 'pierhead/client';
import { describe, expect, test } from 'vitest';
import { HTTP1, hello, makeClient, PEERS } from './peers.js';
import { httpProxy } from './proxy-peers.js';

const KEYS = ['Private-Token', 'X-Goog-Api-Key', 'api-key', 'X-Api-Key', 'apikey', 'X-Amz-Security-Token'];

/** Redirects to the query's `to`, or answers with the request's headers. */
function handler(request, response) {
  const to = new URL(request.url, 'http://host').searchParams.get('to');
  response.writeHead(to ? 307 : 200, to ? { location: to } : {}).end(JSON.stringify(request.headers));
}

describe.each([...KEYS, 'Berth-Key'])('the header %s', (name) => {
  const options = { sensitiveHeaders: ['berth-KEY'] };
  const headers = { [name]: 'hunter2', 'X-Plain': 'plain' };

  test.each([
    ['a request', {}, { headers }],
    ['the client', { headers }, {}],
  ])('of %s follows a redirect only within its origin', async (_, ofClient, ofRequest) => {
    const other = await HTTP1.serve(handler);
    const { request } = await HTTP1.serve(handler, { ...options, ...ofClient });
    const arrives = async (to) => (await request(`/?to=${to}`, ofRequest)).json();
    expect(await arrives('/')).toMatchObject({ [name.toLowerCase()]: 'hunter2' });
    const elsewhere = await arrives(other.url);
    expect([elsewhere[name.toLowerCase()], elsewhere['x-plain']]).toEqual([undefined, 'plain']);
  });

  test('is hidden by inspect()', async () => {
    const { request, client } = await HTTP1.serve((_, response) => response.writeHead(200, headers).end(), {
      ...options,
      headers,
    });
    const response = await request('/', { headers, auth: { scheme: 'bearer', token: 'hunter2' } });
    for (const shown of [response, response.headers, response.request, response.request.headers]) {
      expect(inspect(shown, { depth: 9 })).toContain('<hidden>');
      expect(inspect(shown, { depth: 9 })).not.toContain('hunter2');
    }
    expect(inspect([client, client.destinations], { depth: 9 })).not.toContain('hunter2');
  });
});

const inLogs = (value) => `${inspect(value, { depth: 12, showHidden: true })} ${JSON.stringify(value)}`;

test.each(PEERS)('no object of an exchange with $name shows a secret in a log', async ({ serve }) => {
  const secrets = { 'berth-key': 'hunter2', 'set-cookie': 'a=hunter2' };
  const seen = [];
  const note = (...values) => seen.push(...values);
  const { client, url } = await serve(
    (_, response) => {
      response.writeEarlyHints({ link: '</a>; rel=preload', 'berth-key': 'hunter2' });
      response.writeHead(403, secrets).addTrailers({ 'berth-key': 'hunter2' });
      response.end('no');
    },
    {
      sensitiveHeaders: ['berth-key'],
      headers: { 'berth-key': 'hunter2' },
      cookieJar: true,
      onInterim: note,
      onSuccess: note,
      networkInterceptors: [(request, next) => note(request, request.options) && next(request)],
    },
  );
  const options = { method: 'POST', json: 'hunter2', headers: { cookie: 'hunter2' } };
  const response = await client.request(url, { ...options, auth: { scheme: 'bearer', token: 'hunter2' } });
  await response.text();
  const error = await client
    .request(url.replace('//', '//ann:hunter2@'), { throwOnError: true })
    .catch((thrown) => thrown);
  note(
    response,
    response.with(),
    response.connection,
    response.trailers,
    error,
    error.response,
    client,
    client.destinations,
  );
  expect(JSON.parse(JSON.stringify(response))).toMatchObject({ status: 403, request: { method: 'POST' } });
  for (const value of seen)
    expect(inLogs(value)).not.toMatch(new RegExp(`hunter2|${btoa('ann:hunter2').slice(0, 12)}`));
});

test('the credentials and headers for a proxy do not show in a log', async () => {
  const [proxy, origin] = [await httpProxy(), await HTTP1.serve(hello)];
  const client = makeClient({ proxy: { url: proxy.url.replace('//', '//ann:hunter2@'), headers: { key: 'hunter2' } } });
  expect(inLogs([await client.request(origin.url), client.destinations])).not.toContain('hunter2');
});

test.each([
  ['a URL that is not valid', () => makeClient().request('http://ann:hunter2@a b/')],
  ['a URL without a scheme', () => makeClient().request('a n:hunter2@a.test/')],
  [
    'a line end in a token',
    () => makeClient().request('http://127.0.0.1:1', { headers: { authorization: 'hunter2\nx' } }),
  ],
  ['a key that is not PEM', async () => new HttpClient({ tls: { key: 'hunter2' } })],
  ['a passphrase that is no string', async () => new HttpClient({ tls: { passphrase: 20_002 } })],
  [
    'a bad redirect',
    async () =>
      (await HTTP1.serve((_, response) => response.writeHead(302, { location: 'ftp://a:hunter2@b' }).end())).request(),
  ],
])('the error for %s shows no secret', async (_, fail) => {
  const error = await fail().catch((thrown) => thrown);
  expect(error.code).toMatch(/^ERR_(?:INVALID|BAD)_/);
  expect(inLogs(error)).not.toMatch(/hunter2|20002/);
});

test('sensitiveHeaders takes only header names', () => {
  expect(() => new HttpClient({ sensitiveHeaders: ['a b'] })).toThrow('sensitiveHeaders');
});

describe.each([
  ['u:p%E9', 'u:p\xe9'],
  ['%C3%A9:%ff%FE', '\xc3\xa9:\xff\xfe'],
  ['é:100%', '\xc3\xa9:100%'],
  ['u%E9', 'u\xe9:'],
])('the credentials %s in a URL are sent byte for byte', (userInfo, bytes) => {
  const expected = `Basic ${Buffer.from(bytes, 'latin1').toString('base64')}`;
  const withUser = (url) => url.replace('//', `//${userInfo}@`);

  test('to an origin', async () => {
    const { client, url } = await HTTP1.serve(handler);
    expect(await (await client.request(withUser(url))).json()).toMatchObject({ authorization: expected });
  });

  test.each([false, true])('to a proxy, with tunnel: %s', async (tunnel) => {
    const [proxy, origin] = [await httpProxy(), await HTTP1.serve(hello)];
    await makeClient({ proxy: { url: withUser(proxy.url), tunnel } }).request(origin.url);
    expect(proxy.seen[0].headers['proxy-authorization']).toBe(expected);
  });
});

test('SOCKS credentials that are not UTF-8 are refused, not changed', () => {
  expect(() => new HttpClient({ proxy: 'socks5://u:p%E9@127.0.0.1:1' })).toThrow('not UTF-8');
});
