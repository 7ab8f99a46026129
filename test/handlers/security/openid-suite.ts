import { openIdLogin, router, security, sessions } from 'pierhead/handlers';
import { expect, onTestFinished, test, vi } from 'vitest';
import { browserFor, CLIENT, startProvider } from '../../support/openid-provider.js';
import { PROTOCOLS } from '../../support/protocols.js';
import { deferred } from '../../support/servers.js';
import { whoAmI } from './users.js';

export const constraints = [
  { path: '/*', allow: 'authenticated' },
  { path: '/bridge', allow: ['officers'] },
  { path: '/open/*', allow: 'anyone' },
];

export const routes = () =>
  router()
    .get('/user', async (request, response) => response.json(await request.user()))
    .get('/token', async (request, response) => response.end((await request.user()).accessToken()))
    .get('/open/note', async (request, response) => {
      const session = await request.session();
      for (const [name, value] of request.query) session.set(name, value);
      response.json(session.names);
    })
    .post('/leave', async (request, response) => {
      await request.logout();
      await whoAmI(request, response);
    })
    .all('/*', whoAmI);

/** An application that logs in at a new oidc-provider. `startInstance()` starts another, with the same options. */
export async function setUp(options = {}) {
  const { protocol = PROTOCOLS[0], path = '', around = (handler) => handler, next = routes() } = options;
  const issuer = await startProvider(options.provider);
  const errors = [];
  const startInstance = () => {
    const login = openIdLogin({ issuer: issuer.url, ...CLIENT, roles: 'groups', timeout: 30_000, ...options.login });
    const secured = security({ login: [login, ...(options.others?.(issuer) ?? [])], constraints }, next);
    const handler = around(sessions({ storeTimeout: 30_000, ...options.sessions }, secured));
    return protocol.serve({ handler, onError: (error) => errors.push(error) });
  };
  const { server, request } = await startInstance();
  const host = protocol.version === 'HTTP/1.1' ? '127.0.0.1' : 'localhost';
  const origin = options.origin ?? `${protocol.isSecure ? 'https' : 'http'}://${host}:${server.port}`;
  issuer.register(origin + path);
  const newBrowser = () => browserFor(origin, request);
  return { issuer, errors, server, request, origin, startInstance, newBrowser, browser: newBrowser() };
}

/** Moves the date on for the application and the issuer alike, and leaves it running. */
export function skipDate(milliseconds) {
  const now = Date.now() + milliseconds;
  vi.useFakeTimers({ toFake: ['Date'], now, shouldAdvanceTime: true }).setSystemTime(now);
  onTestFinished(() => void vi.useRealTimers());
}

/** Holds the next calls of the token endpoint: `await gate.reached`, and later `gate.resolve()`. */
export function holdTokenEndpoint(issuer) {
  const gate = Object.assign(deferred(), { reached: deferred() });
  issuer.intercept = async ({ path }, next) => {
    if (path === '/token') {
      gate.reached.resolve();
      await gate;
    }
    await next();
  };
  return gate;
}

/** What holds for instances that share a store. `chooseStore` resolves to the `store` option. */
export function testSharedLogins(chooseStore) {
  async function start(login) {
    const origin = 'http://app.test';
    const app = await setUp({
      origin,
      login: { baseUrl: origin, ...login },
      sessions: { store: await chooseStore(), name: 'app' },
    });
    const instances = [app, await app.startInstance(), await app.startInstance()].map(({ request }) => ({
      via: request,
    }));
    await app.browser.send(await app.browser.callbackOf('/', instances[0]), instances[1]);
    return { ...app, instances };
  }

  test('a rotating refresh token is used once, by simultaneous requests to several instances', async () => {
    const { issuer, browser, instances, errors } = await start();
    const seen = [(await browser.send('/token', instances[2])).text];
    for (const _ of [1, 2]) {
      skipDate(601_000);
      const answers = await Promise.all(
        Array.from({ length: 12 }, (_, index) => browser.send('/token', instances[index % 3])),
      );
      seen.push(...new Set(answers.map(({ text }) => text)));
    }
    expect(issuer.grants).toEqual(['authorization_code 200', 'refresh_token 200', 'refresh_token 200']);
    expect(seen).toEqual(issuer.tokens.filter((_, index) => index % 3 === 0));
    expect(errors).toEqual([]);
  });

  test('a logout at one instance is not undone by a refresh at another', async () => {
    const { issuer, browser, instances } = await start({ logoutAtIssuer: false });
    const headers = { cookie: browser.cookies()[0].cookieString(), accept: 'application/json' };
    skipDate(601_000);
    const gate = holdTokenEndpoint(issuer);
    const refreshing = instances[0].via('/token', { headers });
    await gate.reached;
    expect((await browser.send('/openid/logout', { method: 'POST', ...instances[1] })).status).toBe(303);
    gate.resolve();
    expect([(await refreshing).status, (await instances[2].via('/token', { headers })).status]).toEqual([401, 401]);
  });
}
