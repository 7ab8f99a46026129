import { readFile } from 'node:fs/promises';
import { inspect } from 'node:util';
import { decodeJwt, SignJWT, UnsecuredJWT } from 'jose';
import {
  context,
  openIdLogin,
  registerSessionStore,
  security,
  sessions,
  unregisterSessionStore,
} from 'pierhead/handlers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { MemoryStore } from '../../../src/handlers/sessions/memory-store.js';
import { CLIENT } from '../../support/openid-provider.js';
import { PROTOCOLS } from '../../support/protocols.js';
import { newKey } from '../../support/token-issuer.js';
import { constraints, holdTokenEndpoint, routes, setUp, skipDate, testSharedLogins } from './openid-suite.js';

const POST = { method: 'POST' };
const namesOf = (cookies) => cookies.map(({ key }) => key);

/** Lets `change` edit each answer of the token endpoint. */
function editTokens(issuer, change) {
  issuer.intercept = async (context, next) => {
    await next();
    if (context.path === '/token') await change(context.body, context);
  };
}

const resigned =
  (claims, key) =>
  async (body, { signingKey }) => {
    const { alg, kid, privateKey } = { ...signingKey, ...(await key) };
    body.id_token = await new SignJWT({ ...decodeJwt(body.id_token), ...claims })
      .setProtectedHeader({ alg, kid })
      .sign(privateKey);
  };

describe.each(PROTOCOLS)('$name', (protocol) => {
  test('a visitor logs in, returns to the page with a new session id, and logs out at the issuer', async () => {
    const around = (handler) => context({ path: '/app' }, handler);
    const { issuer, browser, origin, request, errors } = await setUp({
      protocol,
      path: '/app',
      around,
      login: { afterLogout: '/open/bye' },
    });
    await browser.send('/app/open/note?cart=1');
    const [before] = browser.cookies('/app');

    const asked = await browser.send('/app/a%20b?c=%C3%A9&d');
    expect(Object.fromEntries(new URL(asked.location).searchParams)).toEqual({
      client_id: 'harbour',
      response_type: 'code',
      redirect_uri: `${origin}/app/openid/callback`,
      scope: 'openid profile email',
      state: expect.stringMatching(/^.{43}$/),
      nonce: expect.stringMatching(/^.{43}$/),
      code_challenge: expect.stringMatching(/^.{43}$/),
      code_challenge_method: 'S256',
    });
    expect(asked.headers['cache-control']).toBe('no-store');
    expect(browser.cookies('/app')[1]).toMatchObject({
      httpOnly: true,
      sameSite: 'lax',
      path: '/app',
      secure: protocol.isSecure,
    });
    expect(await browser.open(asked.location)).toMatchObject({ url: `${origin}/app/a%20b?c=%C3%A9&d`, text: 'ada' });

    const [after, ...others] = browser.cookies('/app');
    expect([after.key, others]).toEqual([before.key, []]);
    expect(after.value).not.toBe(before.value);
    expect((await browser.send('/app/open/note')).text).toBe('["cart"]');
    expect(JSON.parse((await browser.send('/app/user')).text)).toEqual({
      name: 'ada',
      roles: ['crew'],
      claims: expect.objectContaining({ iss: issuer.url, email: 'ada@example.test' }),
    });
    expect((await browser.send('/app/bridge')).status).toBe(403);

    const { location } = await browser.send('/app/openid/logout', POST);
    expect(Object.fromEntries(new URL(location).searchParams)).toEqual({
      client_id: 'harbour',
      id_token_hint: issuer.tokens[2],
      post_logout_redirect_uri: `${origin}/app/open/bye`,
    });
    expect((await browser.send(location)).status).toBe(200);
    expect(browser.cookies('/app')).toEqual([]);
    for (const old of [before, after]) {
      expect((await request('/app/user', { headers: { cookie: old.cookieString() } })).status).toBe(302);
    }
    expect(errors).toEqual([]);
  });
});

describe('the way to the issuer', () => {
  test('scripts and images get 401 and no cookie, and a POST returns to the home page', async () => {
    const { browser, origin } = await setUp();
    for (const headers of [
      { accept: 'application/json' },
      { accept: 'image/png,*/*' },
      { accept: '*/*', 'sec-fetch-dest': 'script' },
    ]) {
      expect(await browser.send('/a', { headers })).toMatchObject({
        status: 401,
        headers: { 'www-authenticate': 'OpenID page="/openid/login"' },
      });
    }
    expect(browser.cookies()).toEqual([]);
    expect((await browser.open('/a', POST)).url).toBe(`${origin}/`);
  });

  test('no target leads to another site', async () => {
    const { newBrowser, browser, origin } = await setUp();
    const targets = [
      '//other.test',
      '/\\other.test',
      '/\t/other.test',
      '/.//other.test',
      'https://other.test',
      'javascript:1',
    ];
    const starts = ['//other.test/a', ...targets.map((next) => `/openid/login?${new URLSearchParams({ next })}`)];
    expect((await browser.open('/openid/login?next=/a?b')).url).toBe(`${origin}/a?b`);
    for (const start of starts) {
      for (const each of [newBrowser(), browser]) expect(await each.open(start)).toMatchObject({ text: 'ada' });
    }
  });

  test('abandoned logins and long URLs do not grow the cookies without end', async () => {
    const { browser, origin } = await setUp();
    for (let count = 0; count < 30; count++) await browser.send(`/${'a'.repeat(count * 60)}`);
    expect(browser.cookieField().length).toBeLessThan(4200);
    expect(await browser.open(`/${'a'.repeat(5000)}`)).toMatchObject({ url: `${origin}/`, text: 'ada' });
  });

  test('`baseUrl` gives the URLs behind a proxy that changes the host and the path', async () => {
    const origin = 'https://public.test';
    const { browser, request } = await setUp({ origin, path: '/shop', login: { baseUrl: `${origin}/shop` } });
    const proxied = { via: (path, options) => request(path.replace('/shop', ''), options) };
    const callback = await browser.callbackOf('/shop/a?b', proxied);
    expect(browser.cookies('/shop')).toMatchObject([{ path: '/shop', secure: true }]);
    expect((await browser.send(callback, proxied)).location).toBe(`${origin}/shop/a?b`);
  });

  test.each([
    ['public', { token_endpoint_auth_method: 'none', client_secret: undefined }, { clientSecret: undefined }],
    [
      'that posts its secret',
      { token_endpoint_auth_method: 'client_secret_post' },
      { clientAuthentication: 'client_secret_post' },
    ],
  ])('a client %s logs in', async (_, client, login) => {
    const { browser, issuer } = await setUp({ provider: { client }, login });
    editTokens(issuer, (_, { headers }) => expect(headers.authorization).toBeUndefined());
    expect((await browser.open('/')).text).toBe('ada');
  });
});

describe('the way back', () => {
  test('a callback counts only in the browser that began it, unchanged, once, and in time', async () => {
    const { browser, newBrowser, issuer, errors } = await setUp();
    const callback = await browser.callbackOf('/a');
    const changed = (name, value) => {
      const url = new URL(callback);
      value === undefined ? url.searchParams.delete(name) : url.searchParams.set(name, value);
      return url.href;
    };
    const state = new URL(callback).searchParams.get('state');
    const victim = newBrowser();
    const victimState = new URL(await victim.callbackOf('/b')).searchParams.get('state');
    expect((await victim.send(callback)).status).toBe(400);
    const bad = [
      changed('state'),
      changed('state', `${state}x`),
      changed('code'),
      changed('iss'),
      changed('iss', 'https://other.test'),
      `${callback}&code=2`,
    ];
    for (const url of bad) expect((await browser.send(url)).status).toBe(400);
    expect(await browser.send(changed('error', '<b>'))).toMatchObject({
      status: 403,
      text: expect.stringContaining('&lt;b&gt;'),
    });
    expect(issuer.grants).toEqual([]);

    // A stolen code in a login of the thief's own fails PKCE.
    expect((await victim.send(changed('state', victimState))).status).toBe(400);
    const second = await browser.callbackOf('/a');
    const late = await browser.callbackOf('/a');
    expect([(await browser.send(`${second}&id_token=ignored`)).status, (await browser.send(second)).status]).toEqual([
      302, 400,
    ]);
    skipDate(31 * 60_000);
    expect((await browser.send(late)).status).toBe(400);
    expect([issuer.grants, errors]).toEqual([['authorization_code 400', 'authorization_code 200'], []]);
  });

  test.each([
    ['another nonce', resigned({ nonce: 'other' })],
    ['another audience', resigned({ aud: 'other' })],
    ['another issuer', resigned({ iss: 'https://other.test' })],
    ['an expired ID token', resigned({ exp: 1 })],
    ['no expiry', resigned({ exp: undefined })],
    ['a wrong signature', resigned({}, newKey('provider', 'RS256'))],
    ['no signature', (body) => Object.assign(body, { id_token: new UnsecuredJWT(decodeJwt(body.id_token)).encode() })],
    ['no ID token', (body) => delete body.id_token],
    ['broken JSON', (body, _, context) => Object.assign(context, { body: `x${JSON.stringify(body)}`, type: 'json' })],
    [
      'an error that repeats a token',
      (body, _, context) =>
        Object.assign(context, {
          status: 401,
          body: { error: 'invalid_client', error_description: body.access_token },
        }),
    ],
    ['a failure', (_, __, context) => Object.assign(context, { status: 500 })],
  ])('an answer with %s gives 503, no session, and an error without secrets', async (_, change) => {
    const { browser, issuer, errors, server } = await setUp();
    const secrets = [CLIENT.clientSecret];
    editTokens(issuer, (body, context) => {
      secrets.push(body.access_token.slice(0, 9), body.refresh_token, body.id_token.slice(-20));
      return change(body, issuer, context);
    });
    const { status, text } = await browser.open('/a');
    expect([status, errors.map(({ code }) => code)]).toEqual([503, ['ERR_ISSUER']]);
    expect(namesOf(browser.cookies())).not.toContain('pierhead-session');
    const shown = inspect(errors, { depth: 9, showHidden: true }) + text + server.dump();
    expect(secrets.filter((secret) => shown.includes(secret))).toEqual([]);
  });

  test('claims that fail the schema give 403, and `userInfo` supplies those that the ID token lacks', async () => {
    const [provider, claims] = [{ conformIdTokenClaims: true }, z.object({ email: z.string() })];
    expect((await (await setUp({ provider, login: { claims } })).browser.open('/')).status).toBe(403);
    const { browser, issuer } = await setUp({ provider, login: { claims, userInfo: true, userName: 'email' } });
    issuer.groups = ['officers'];
    expect((await browser.open('/bridge')).text).toBe('ada@example.test');
    issuer.groups = undefined;
    editTokens(issuer, (body) => delete body.id_token);
    skipDate(601_000);
    expect((await browser.send('/bridge')).status).toBe(403);
  });

  test('tabs return to their own pages in any order, and change the session id once', async () => {
    const { browser, origin } = await setUp();
    const callbacks = [];
    for (const tab of [0, 1, 2, 3]) callbacks.push(await browser.callbackOf(`/tab/${tab}`));
    const ids = new Set();
    for (const tab of [2, 0, 3, 1]) {
      expect(await browser.open(callbacks[tab])).toMatchObject({ url: `${origin}/tab/${tab}`, text: 'ada' });
      ids.add(browser.cookies().find(({ key }) => key === 'pierhead-session').value);
    }
    expect([ids.size, namesOf(browser.cookies())]).toEqual([1, ['pierhead-session']]);
  });

  test('tabs that return at the same time keep the values of the session', async () => {
    const { browser, origin } = await setUp();
    await browser.send('/open/note?cart=1');
    const callbacks = [];
    for (const tab of [0, 1, 2, 3]) callbacks.push(await browser.callbackOf(`/tab/${tab}`));
    const stale = { headers: { cookie: browser.cookieField() } };
    const answers = await Promise.all(callbacks.slice(0, 3).map((url) => browser.send(url)));
    answers.push(await browser.send(callbacks[3], stale));
    for (const [tab, { location }] of answers.entries()) {
      expect(await browser.open(location)).toMatchObject({ url: `${origin}/tab/${tab}`, text: 'ada' });
    }
    expect((await browser.send('/open/note')).text).toBe('["cart"]');
  });
});

describe('refresh', () => {
  async function loggedIn(options) {
    const app = await setUp(options);
    await app.browser.open('/');
    await app.browser.send('/open/note?cart=1');
    return app;
  }

  test('it brings new roles, and keeps a refresh token that is not replaced', async () => {
    const { browser, issuer } = await loggedIn({ provider: { rotateRefreshToken: false } });
    editTokens(issuer, (body) => delete body.refresh_token);
    issuer.groups = ['officers'];
    const statuses = [];
    for (const time of [0, 580_000, 601_000]) {
      skipDate(time);
      statuses.push((await browser.send('/bridge')).status);
    }
    expect([statuses, issuer.grants.length]).toEqual([[403, 200, 200], 3]);
  });

  test.each([
    ['has no refresh token', { issueRefreshToken: () => false }, 601_000],
    ['the issuer has ended', {}, 2 * 86_400_000],
  ])('a login that %s ends, and the next user gets none of its values', async (_, provider, time) => {
    const { browser, issuer, errors } = await loggedIn({ provider });
    skipDate(time);
    for (const _ of [1, 2]) expect((await browser.send('/open/me')).text).toBe('nobody');
    expect(issuer.grants.length).toBeLessThanOrEqual(2);
    issuer.account = 'bob';
    browser.issuerJar.removeAllCookiesSync();
    expect([(await browser.open('/a')).text, (await browser.send('/open/note')).text, errors]).toEqual([
      'bob',
      '[]',
      [],
    ]);
  });

  test('while the issuer is down, tokens work until they expire, then 503, and the login outlasts it', async () => {
    const { browser, issuer } = await loggedIn();
    issuer.intercept = (context) => context.req.destroy();
    const statuses = [];
    for (const time of [571_000, 30_000]) {
      skipDate(time);
      statuses.push((await browser.send('/a')).status);
    }
    issuer.intercept = (_, next) => next();
    expect([...statuses, (await browser.send('/a')).status]).toEqual([200, 503, 200]);
  });

  test('an ID token for another user gives 503, and the rotated refresh token is kept', async () => {
    const { browser, issuer } = await loggedIn();
    editTokens(issuer, (body) => resigned({ sub: 'bob' })(body, issuer));
    skipDate(601_000);
    expect((await browser.send('/a')).status).toBe(503);
    editTokens(issuer, () => {});
    expect((await browser.send('/a')).text).toBe('ada');
  });

  function sharedStore() {
    const store = new MemoryStore({});
    registerSessionStore({ name: 'shared', create: () => store });
    onTestFinished(() => void unregisterSessionStore('shared'));
    return 'shared';
  }

  testSharedLogins(sharedStore);

  test('another instance takes over from one that never finishes', async () => {
    const { browser, issuer, startInstance } = await loggedIn({ sessions: { store: sharedStore(), name: 'app' } });
    skipDate(601_000);
    const gate = holdTokenEndpoint(issuer);
    browser.send('/a').catch(() => {});
    await gate.reached;
    issuer.intercept = (_, next) => next();
    skipDate(156_000);
    expect((await browser.send('/a', { via: (await startInstance()).request })).text).toBe('ada');
  });
});

describe('logout', () => {
  test('another site cannot cause it', async () => {
    const { browser } = await setUp();
    await browser.open('/');
    expect(await browser.send('/openid/logout')).toMatchObject({ status: 405, headers: { allow: 'POST' } });
    for (const headers of [{ 'sec-fetch-site': 'same-site' }, { origin: 'https://other.test' }, { origin: 'null' }]) {
      expect((await browser.send('/openid/logout', { ...POST, headers })).status).toBe(403);
    }
    expect((await browser.send('/a')).text).toBe('ada');
  });

  test.each(['/leave', '/openid/logout'])('a local one at %s revokes the refresh token', async (path) => {
    const { browser, issuer } = await setUp({ login: { logoutAtIssuer: false, afterLogout: '/open/bye' } });
    await browser.open('/');
    expect((await browser.open(path, POST)).text).toBe('nobody');
    const body = new URLSearchParams({
      grant_type: 'refresh_token',
      refresh_token: issuer.tokens[1],
      client_id: CLIENT.clientId,
      client_secret: CLIENT.clientSecret,
    });
    expect(await (await fetch(`${issuer.url}/token`, { ...POST, body })).json()).toMatchObject({
      error: 'invalid_grant',
    });
  });

  test('it ends the session while the issuer is down', async () => {
    const { browser, issuer, errors } = await setUp();
    await browser.open('/');
    issuer.intercept = (context) => context.req.destroy();
    expect([(await browser.send('/leave', POST)).text, (await browser.send('/open/me')).text]).toEqual([
      'nobody',
      'nobody',
    ]);
    expect(errors.map(({ code }) => code)).toEqual(['ERR_ISSUER']);
  });
});

test('neither the user, the request, the session nor the login shows a token or the secret', async () => {
  const next = async (request, response) => {
    const parts = [request, await request.user(), await request.session(), await request.loginMethod()];
    response.end(inspect(parts, { depth: 9, showHidden: true, getters: true }) + JSON.stringify(parts.slice(1)));
  };
  const { browser, issuer } = await setUp({ next });
  const { text } = await browser.open('/');
  expect(text).toContain('ada@example.test');
  expect([...issuer.tokens, CLIENT.clientSecret].filter((secret) => text.includes(secret))).toEqual([]);
});

test('a stored login opens', async () => {
  const record = new Map(
    Object.entries(JSON.parse(await readFile(new URL('fixtures/openid-record-1.json', import.meta.url)))),
  );
  const store = registerSessionStore({
    name: 'sample',
    create: () => Object.assign(new MemoryStore({}), { load: () => record }),
  });
  onTestFinished(() => void unregisterSessionStore('sample'));
  const login = openIdLogin({ issuer: 'https://id.example.test', ...CLIENT, roles: 'groups' });
  const { request } = await PROTOCOLS[0].serve(
    sessions({ store: store.with({}) }, security({ login, constraints }, routes())),
  );
  const open = async (path) =>
    (await request(path, { headers: { cookie: `pierhead-session=${'a'.repeat(43)}` } })).text;
  expect([await open('/bridge'), await open('/token')]).toEqual(['ada', 'access']);
});

test('an issuer that is down gives 503 in place of the redirect', async () => {
  const { browser, issuer } = await setUp();
  issuer.intercept = (context) => context.req.destroy();
  expect([(await browser.send('/a')).status, browser.cookies()]).toEqual([503, []]);
});

test('without sessions(), the error says what to add', async () => {
  const errors = [];
  const handler = security(
    { login: openIdLogin({ issuer: 'https://id.example.test', ...CLIENT }), constraints },
    routes(),
  );
  await (await PROTOCOLS[0].serve({ handler, onError: (error) => errors.push(error.message) })).request('/');
  expect(errors).toEqual(['openIdLogin() needs a session. Put sessions() around security().']);
});

test.each([
  [{ clientId: undefined }, 'clientId'],
  [{ clientSecret: 12345 }, /not a number$/],
  [{ clientSecret: undefined, clientAuthentication: 'client_secret_post' }, 'needs a clientSecret'],
  [{ scopes: ['openid email'] }, 'one scope'],
  [{ parameters: { state: 'fixed' } }, 'sets itself'],
  [{ baseUrl: 'app.example.test' }, 'baseUrl'],
  [{ afterLogout: '//other.test' }, 'afterLogout'],
  [{ path: 'openid' }, 'openid'],
])('%o is refused at construction', (options, message) => {
  expect(() => openIdLogin({ issuer: 'https://id.example.test', ...CLIENT, ...options })).toThrow(message);
});
