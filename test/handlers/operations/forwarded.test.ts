import { once } from 'node:events';
import { get } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { forwarded } from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
import { scratchFolder } from '../../support/processes.js';
import { PROTOCOLS } from '../../support/protocols.js';
import { startServer } from '../../support/servers.js';
import { hello } from './handlers.js';

describe.each(PROTOCOLS)('$name', ({ serve }) => {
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

  test.each([
    ['ws', 'http'],
    ['WS', 'http'],
    ['wss', 'https'],
    ['HTTPS', 'https'],
  ])('the scheme %s counts as %s', async (given, scheme) => {
    expect(await (await behind('X-Forwarded'))({ ...X, 'x-forwarded-proto': given })).toBe(
      `192.0.2.1 ${scheme}://a.test`,
    );
    expect(await (await behind('Forwarded'))({ forwarded: `proto=${given};host=a.test` })).toBe(
      `127.0.0.1 ${scheme}://a.test`,
    );
    expect(await (await behind('Forwarded'))({ forwarded: `proto=x${given}` })).toMatch(/^400/);
  });

  test("the proxy's handshake is not the client's, even if the proxy names no client", async () => {
    const report = ({ connection }, response) => response.json(connection.tls ?? null);
    const { request } = await serve(forwarded({ headers: 'X-Forwarded', trustedProxies: ['loopback'] }, report));
    expect((await request('/', { headers: { 'x-forwarded-proto': 'https' } })).text).toBe('null');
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

  test.each([
    ['10.1.1.1, 192.0.2.1, 127.0.0.2', 'https, http', 'a.test, inner', '444, 80', '192.0.2.1 https://a.test:444'],
    ['192.0.2.1, 10.0.0.1', 'ftp, https, http', 'forged, a.test, inner', '1, 443, 80', '192.0.2.1 https://a.test'],
    ['192.0.2.1, 10.0.0.2, 10.0.0.1', 'https, http', 'a.test', '444, 80', '192.0.2.1 https://a.test:444'],
    ['192.0.2.9, 192.0.2.1', 'https, http', 'forged, a.test', '1, 80', '192.0.2.1 http://a.test'],
  ])('the lists align from the right: %s; %s; %s; %s', async (clients, proto, host, port, expected) => {
    const headers = {
      'x-forwarded-for': clients,
      'x-forwarded-proto': proto,
      'x-forwarded-host': host,
      'x-forwarded-port': port,
    };
    expect(await (await behind('X-Forwarded'))(headers)).toBe(expected);
  });

  test('Forwarded is followed back too, and a stray quote hides nothing', async () => {
    const ask = await behind('Forwarded');
    const chain = 'for=192.0.2.9;host=made.up, for=192.0.2.1;proto=https;host=a.test, for=10.0.0.1;proto=http';
    expect(await ask({ forwarded: chain })).toBe('192.0.2.1 https://a.test');
    expect(await ask({ forwarded: 'for=192.0.2.9, for=_hidden' })).toBe('undefined direct');
    expect(await ask({ forwarded: 'for=192.0.2.9;x=", for=192.0.2.1' })).toMatch(/^400.*\n.*stray quote/);
  });
});

test.each([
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
