import { once } from 'node:events';
import express from 'express';
import {
  bearerLogin,
  cache,
  cors,
  crossOriginProtection,
  forwarded,
  rateLimit,
  requestLog,
  reverseProxy,
  security,
  webSocket,
} from 'pierhead/handlers';
import { nodeHandler } from 'pierhead/node';
import { describe, expect, test } from 'vitest';
import WebSocket from 'ws';
import { PROTOCOLS } from '../../support/protocols.js';
import { startServer } from '../../support/servers.js';
import { AUDIENCE, bearer, startIssuer } from '../../support/token-issuer.js';
import { constraints, setUp, skipDate } from './openid-suite.js';
import { whoAmI } from './users.js';

const bearerAt = ({ url }) => bearerLogin({ issuer: url, audience: AUDIENCE });
const forApi = { scopes: ['orders'], parameters: { resource: AUDIENCE } };

describe.each([PROTOCOLS[0], PROTOCOLS[3]])('$name', (protocol) => {
  test('a gateway passes a fresh access token to an API that checks it', async () => {
    let guarded;
    const api = await startServer((request, response) => guarded.handle(request, response));
    const onRequest = async ({ headers }, request) =>
      headers.put('authorization', `Bearer ${(await request.user()).accessToken()}`);
    const { browser, issuer } = await setUp({
      protocol,
      login: forApi,
      next: reverseProxy({ upstreams: [api.url], onRequest }),
    });
    guarded = security({ login: bearerAt(issuer), constraints: [{ path: '/*', allow: ['orders'] }] }, whoAmI);
    expect((await browser.open('/a')).text).toBe('ada');
    skipDate(601_000);
    expect((await browser.send('/a')).text).toBe('ada');
    const idToken = issuer.tokens.at(-1);
    expect((await fetch(api.url, bearer(idToken))).status).toBe(401);
  });

  test('one application takes browsers by session and programs by token', async () => {
    const { browser, issuer, request } = await setUp({
      protocol,
      login: forApi,
      others: (issuer) => [bearerAt(issuer)],
    });
    expect((await request('/a')).headers['www-authenticate']).toBe('Bearer realm="Restricted"');
    expect((await request('/a', bearer('bad', { accept: 'text/html' }))).status).toBe(401);
    expect((await browser.open('/a')).text).toBe('ada');
    const { text, headers } = await request('/a', bearer(issuer.tokens[0]));
    expect([text, headers['set-cookie']]).toEqual(['ada', undefined]);
    expect((await browser.send('/bridge')).headers['www-authenticate']).toBeUndefined();
  });

  test('cors answers the preflight and exposes the refusal, and rateLimit counts by user', async () => {
    const issuer = await startIssuer();
    const origin = 'https://app.test';
    const limited = rateLimit(
      { limit: 1, window: 600_000, key: async (request) => (await request.user())?.name },
      whoAmI,
    );
    const { request } = await protocol.serve(
      cors(
        { origins: [origin], exposedHeaders: ['WWW-Authenticate'] },
        security({ login: bearerAt(issuer), constraints }, limited),
      ),
    );
    const asking = {
      origin,
      'access-control-request-method': 'GET',
      'access-control-request-headers': 'authorization',
    };
    expect((await request('/a', { method: 'OPTIONS', headers: asking })).status).toBe(204);
    expect((await request('/a', bearer('bad', { origin }))).headers).toMatchObject({
      'access-control-allow-origin': origin,
      'access-control-expose-headers': 'WWW-Authenticate',
      'www-authenticate': expect.stringContaining('invalid_token'),
    });
    const statuses = [];
    for (const sub of ['ada', 'bob', 'ada'])
      statuses.push((await request('/a', bearer(await issuer.sign({ sub })))).status);
    expect(statuses).toEqual([200, 200, 429]);
  });

  test('Express is guarded in each spelling, behind crossOriginProtection and a proxy that ends TLS', async () => {
    const next = nodeHandler(
      express()
        .all('/bridge', (_, response) => response.send('secret'))
        .use((_, response) => response.send('express')),
    );
    const origin = 'https://public.test';
    const around = (handler) =>
      forwarded({ trustedProxies: ['loopback'], headers: 'X-Forwarded' }, crossOriginProtection({}, handler));
    const { browser, request } = await setUp({ protocol, origin, next, around });
    const via = (path, options) =>
      request(path, {
        ...options,
        headers: { ...options.headers, 'x-forwarded-proto': 'https', 'x-forwarded-host': 'public.test' },
      });
    const callback = await browser.callbackOf('/a', { via });
    const crossSite = { via, headers: { 'sec-fetch-site': 'cross-site' } };
    expect((await browser.send(callback, crossSite)).location).toBe(`${origin}/a`);
    expect(browser.cookies()).toMatchObject([{ key: 'pierhead-session', secure: true }]);
    expect((await browser.send('/a', { via })).text).toBe('express');
    expect((await browser.send('/Bridge/', { via })).status).toBe(403);
    expect((await browser.send('/a', { ...crossSite, method: 'POST' })).status).toBe(403);
  });
});

test('a WebSocket handshake needs a session or a token, and may refresh', async () => {
  const next = webSocket({}, async (socket, request) => socket.send((await request.user()).name));
  const { browser, issuer, origin } = await setUp({ next, login: forApi, others: (issuer) => [bearerAt(issuer)] });
  const greeting = (options) =>
    once(new WebSocket(origin.replace('http', 'ws'), options), 'message').then(String, (error) => error.message);
  expect(await greeting()).toContain('401');
  await browser.open('/');
  expect(await greeting(bearer(issuer.tokens[0]))).toMatch(/^ada/);
  skipDate(601_000);
  expect(await greeting(bearer(issuer.tokens[0]))).toContain('401');
  expect(await greeting({ headers: { cookie: browser.cookieField() } })).toMatch(/^ada/);
  expect(issuer.grants.at(-1)).toBe('refresh_token 200');
});

test('the request log has the user, and no code or token', async () => {
  const lines = [];
  const around = (handler) => requestLog({ output: (line) => lines.push(line) }, handler);
  const { browser, issuer } = await setUp({ around });
  const callback = await browser.callbackOf('/a');
  await browser.open(callback);
  const { location } = await browser.send('/openid/logout', { method: 'POST' });
  await browser.send('/open/bye', { headers: { referer: location } });
  await expect.poll(() => lines.length).toBe(5);
  expect(lines[2]).toContain('ada');
  const secrets = [new URL(callback).searchParams.get('code'), ...issuer.tokens];
  expect(secrets.filter((secret) => lines.join().includes(secret))).toEqual([]);
});

function publicWhoAmI(request, response) {
  response.headers.put('cache-control', 'public, max-age=600');
  return whoAmI(request, response);
}

test.each([
  ['around', () => ({ next: publicWhoAmI, around: (handler) => cache({}, handler) })],
  ['inside', () => ({ next: cache({}, publicWhoAmI) })],
])("a cache %s an OpenID login gives no user's page or redirect to another", async (_, arrange) => {
  const { browser, newBrowser, issuer } = await setUp(arrange());
  expect((await browser.open('/a')).text).toBe('ada');
  issuer.account = 'bob';
  expect([(await newBrowser().open('/a')).text, (await browser.send('/a')).text]).toEqual(['bob', 'ada']);
});

test.each([
  ['around', (guard, next) => cache({}, guard(next))],
  ['inside', (guard, next) => guard(cache({}, next))],
])('a cache %s a bearer login keeps its users apart', async (_, arrange) => {
  const issuer = await startIssuer();
  const guard = (next) => security({ login: bearerAt(issuer), constraints }, next);
  const { request } = await PROTOCOLS[0].serve(arrange(guard, publicWhoAmI));
  const askAs = async (sub) => (await request('/a', bearer(await issuer.sign({ sub })))).text;
  expect([await askAs('ada'), await askAs('bob'), (await request('/a')).status]).toEqual(['ada', 'bob', 401]);
});
