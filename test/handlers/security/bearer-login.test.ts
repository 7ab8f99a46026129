import { generateKeyPairSync } from 'node:crypto';
import { inspect } from 'node:util';
import { gzipSync } from 'node:zlib';
import { CompactSign, UnsecuredJWT } from 'jose';
import { HttpClient } from 'pierhead';
import { basicLogin, bearerLogin, security } from 'pierhead/handlers';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import { certificate } from '../../support/certificates.js';
import { skipTime } from '../../support/clock.js';
import { PROTOCOLS } from '../../support/protocols.js';
import { AUDIENCE, bearer, newKey, startIssuer } from '../../support/token-issuer.js';
import { basic, users } from './users.js';

const constraints = [
  { path: '/*', allow: 'authenticated' },
  { path: '/orders', allow: ['orders:read', 'admin'] },
  { path: '/open', allow: 'anyone' },
];
const showUser = async (request, response) => response.json((await request.user()) ?? null);
const loginOf = (issuer, options) => bearerLogin({ issuer: issuer.url, audience: AUDIENCE, ...options });
const now = () => Math.floor(Date.now() / 1000);

async function setUp(options = {}, { serve } = PROTOCOLS[0], given = undefined) {
  const issuer = given ?? (await startIssuer());
  const errors = [];
  const handler = security({ login: loginOf(issuer, options), constraints }, showUser);
  const { request, server } = await serve({ handler, onError: (error) => errors.push(error) });
  const status = async (token) => (await request('/', bearer(await token))).status;
  const user = async (claims) => JSON.parse((await request('/open', bearer(await issuer.sign(claims)))).text);
  return { issuer, request, server, errors, status, user };
}

describe.each(PROTOCOLS)('$name', (protocol) => {
  test('answers as RFC 6750 says', async () => {
    const { issuer, request } = await setUp({ realm: 'Harbour' }, protocol);
    const answer = async (...call) => {
      const { status, headers } = await request(...call);
      return `${status} ${headers['www-authenticate']?.replace(/, error_description="[^"]+"/, '')}`;
    };
    const token = await issuer.sign({ scope: 'profile' });
    expect(await answer('/')).toBe('401 Bearer realm="Harbour"');
    expect(await answer('/', { headers: basic('ada:a') })).toBe('401 Bearer realm="Harbour"');
    expect(await answer(`/?access_token=${token}`)).toBe('401 Bearer realm="Harbour"');
    expect(await answer('/', bearer('opaque'))).toBe('401 Bearer realm="Harbour", error="invalid_token"');
    const malformed = '400 Bearer realm="Harbour", error="invalid_request"';
    for (const authorization of ['Bearer', `Bearer ${token} x`, `Bearer "${token}"`]) {
      expect(await answer('/', { headers: { authorization } })).toBe(malformed);
    }
    expect(await answer('/?access%5Ftoken=other', bearer(token))).toBe(malformed);
    expect(issuer.calls).toEqual([]);
    expect(await answer('/orders', bearer(token))).toBe(
      '403 Bearer realm="Harbour", error="insufficient_scope", scope="orders:read admin"',
    );
    const authorization = `bearer  ${await issuer.sign({ scope: 'profile orders:read' })}`;
    expect(JSON.parse((await request('/orders', { headers: { authorization } })).text)).toMatchObject({
      name: 'ada',
      roles: ['profile', 'orders:read'],
      claims: { iss: issuer.url },
    });
    expect((await request('/open', bearer('opaque'))).text).toBe('null');
  });
});

test('each check refuses a token, and says why', async () => {
  const { issuer, request, errors } = await setUp();
  const [key] = issuer.keys;
  const claims = { iss: issuer.url, aud: AUDIENCE, sub: 'ada', exp: now() + 60 };
  const endless = JSON.stringify(claims).replace(/"exp":\d+/, '"exp":1e999');
  const other = await newKey('other');
  const cases = [
    ['has expired', issuer.sign({ exp: now() - 1 })],
    ['has no expiry', issuer.sign({ exp: undefined })],
    ['has no expiry', issuer.sign({ exp: '9999999999' })],
    ['has no expiry', new CompactSign(Buffer.from(endless)).setProtectedHeader({ alg: 'ES256' }).sign(key.privateKey)],
    ['is not valid yet', issuer.sign({ nbf: now() + 600 })],
    ['another issuer', issuer.sign({ iss: 'https://other.test' })],
    ['another issuer', issuer.sign({ iss: `${issuer.url}/` })],
    ['another issuer', issuer.sign({ iss: undefined })],
    ['another audience', issuer.sign({ aud: ['a', 'b'] })],
    ['another audience', issuer.sign({ aud: undefined })],
    ['algorithm', new UnsecuredJWT(claims).encode()],
    ['algorithm', issuer.sign({}, { ...key, alg: 'HS256', privateKey: Buffer.from(JSON.stringify(key.jwk)) })],
    ['wrong signature', issuer.sign({}, { ...other, kid: key.kid })],
    ['not signed with a key', issuer.sign({}, other, { jwk: other.jwk, jku: `${issuer.url}/other` })],
    ['not an access token', issuer.sign({}, key, { typ: 'logout+jwt' })],
    ['bound to a key', issuer.sign({ cnf: { jkt: 'x' } })],
    ['names no user', issuer.sign({ sub: undefined })],
    ['names no user', issuer.sign({ sub: 7 })],
  ];
  for (const [reason, token] of cases) {
    const { status, headers } = await request('/', bearer(await token));
    expect([status, headers['www-authenticate']]).toEqual([401, expect.stringContaining(reason)]);
  }
  expect(issuer.calls).not.toContain('/other');
  expect(errors).toEqual([]);
});

test('a header with members of the wrong type is a bad token, and no failure of the server', async () => {
  const { issuer, status } = await setUp();
  const [, ...rest] = (await issuer.sign()).split('.');
  const odd = [
    { kid: {} },
    { kid: null },
    { crit: 5 },
    { crit: ['x'], x: 1 },
    { crit: ['b64'], b64: false },
    { alg: [] },
  ];
  for (const members of odd) {
    const header = Buffer.from(JSON.stringify({ alg: 'ES256', ...members })).toString('base64url');
    expect(await status([header, ...rest].join('.'))).toBe(401);
  }
  expect(await status(issuer.sign({}, undefined, { typ: { toString: 1 } }))).toBe(401);
});

test('two Authorization fields are refused', async () => {
  const { issuer, request } = await setUp();
  const authorization = [`Bearer ${await issuer.sign()}`, 'Bearer other'];
  expect((await request('/', { headers: { authorization } })).status).toBe(400);
});

test('the usual algorithms pass, with or without a key id, unless `algorithms` leaves them out', async () => {
  const { issuer, status } = await setUp({ algorithms: ['RS256', 'ES256', 'EdDSA'], audience: ['other', AUDIENCE] });
  const added = await Promise.all(['RS256', 'ES256', 'EdDSA', 'ES384'].map((alg) => newKey(alg, alg)));
  issuer.keys.push(...added);
  for (const header of [{ typ: 'at+jwt' }, { kid: undefined }]) {
    expect(await Promise.all(added.map((key) => status(issuer.sign({}, key, header))))).toEqual([200, 200, 200, 401]);
  }
});

test('a token that has passed is refused from its expiry on, plus `clockTolerance`', async () => {
  const { issuer, status } = await setUp({ clockTolerance: 10_000 });
  const exp = now() + 60;
  const token = await issuer.sign({ exp });
  expect(await status(token)).toBe(200);
  onTestFinished(() => void vi.useRealTimers());
  vi.setSystemTime(exp * 1000 + 9_999);
  expect(await status(token)).toBe(200);
  vi.setSystemTime(exp * 1000 + 10_000);
  expect(await status(token)).toBe(401);
});

describe('claims', () => {
  test.each([
    [{}, { scp: ['a', 'b'], roles: ['admin'] }, { roles: ['a', 'b'] }],
    [{}, { sub: undefined, client_id: 'crane' }, { name: 'crane', roles: [] }],
    [{ roles: 'groups' }, { groups: ['a', 1], scope: 'admin' }, { roles: ['a'] }],
    [{ roles: 'groups' }, { groups: 'Former admin' }, { roles: ['Former admin'] }],
    [{ roles: async (claims) => claims.access?.roles }, { access: { roles: ['a'] } }, { roles: ['a'] }],
    [{ userName: 'email' }, { email: 'ada@example.test' }, { name: 'ada@example.test' }],
    [{ claims: z.object({ berth: z.coerce.number() }) }, { berth: '4' }, { claims: { berth: 4, sub: 'ada' } }],
  ])('%o makes of %o', async (options, claims, expected) => {
    expect(await (await setUp(options)).user(claims)).toMatchObject(expected);
  });

  test('a token that fails the schema is refused, and roles that are no list are a mistake', async () => {
    const { issuer, status, errors } = await setUp({ claims: z.object({ job: z.string() }), roles: ({ job }) => job });
    expect([await status(issuer.sign()), await status(issuer.sign({ job: 'administrator' }))]).toEqual([401, 500]);
    expect(errors[0].message).toContain('roles function');
  });

  test('one request cannot change them for the next', async () => {
    const { user } = await setUp({ roles: ({ groups }) => [`${Object.isFrozen(groups)}`] });
    expect((await user({ groups: [] })).roles).toEqual(['true']);
  });
});

describe('keys', () => {
  const statuses = async (count, make) => [...new Set(await Promise.all(Array.from({ length: count }, make)))];
  const loads = ({ calls }) => calls.filter((path) => path === '/keys').length;

  test.each([{}, { kid: undefined }])(
    'a new key works at once, and ends the one that it replaced: %o',
    async (header) => {
      const { issuer, status } = await setUp();
      const old = await issuer.sign({}, undefined, header);
      expect(await statuses(10, () => status(old))).toEqual([200]);
      expect(issuer.calls).toEqual(['/.well-known/openid-configuration', '/keys']);
      issuer.keys = [await newKey('second')];
      expect([await status(issuer.sign({}, undefined, header)), await status(old)]).toEqual([200, 401]);
    },
  );

  test('a client with a cache does not hide a new key', async () => {
    const client = new HttpClient({ cache: true });
    onTestFinished(() => client.close());
    const { issuer, status } = await setUp({ client });
    issuer.answer = (_, response) => !response.setHeader('cache-control', 'max-age=3600');
    expect(await status(issuer.sign())).toBe(200);
    issuer.keys = [await newKey('second')];
    expect(await status(issuer.sign())).toBe(200);
  });

  test('unknown key ids cause one call in each cooldown, also while the issuer is down', async () => {
    const { issuer, status } = await setUp({ cooldown: 20_000 });
    const unknown = (_, index) => status(issuer.sign({}, undefined, { kid: `${index}` }));
    await status(issuer.sign());
    for (const _ of [1, 2]) expect(await statuses(20, unknown)).toEqual([401]);
    expect(loads(issuer)).toBe(2);
    issuer.answer = (_, response) => response.writeHead(500).end();
    await skipTime(20_000);
    for (const _ of [1, 2]) expect(await statuses(20, unknown)).toEqual([503]);
    expect([loads(issuer), await status(issuer.sign())]).toEqual([3, 200]);
  });

  test('they are renewed in the background, and not used past `keyMaxAge`', async () => {
    const { issuer, server } = await setUp();
    const token = await issuer.sign();
    const callAfter = async (milliseconds) => {
      await skipTime(milliseconds);
      const { request } = PROTOCOLS[0].peerOf(server);
      return (await request('/', bearer(token))).status;
    };
    expect(await callAfter(0)).toBe(200);
    const published = issuer.keys;
    issuer.keys = [await newKey('second')];
    expect(await callAfter(301_000)).toBe(200);
    await expect.poll(() => callAfter(0), { timeout: 20_000 }).toBe(401);
    issuer.keys = published;
    expect(await callAfter(601_000)).toBe(200);
    issuer.answer = (request) => request.destroy();
    expect(await callAfter(601_000)).toBe(503);
    issuer.answer = () => false;
    expect([await callAfter(0), await callAfter(5_000)]).toEqual([503, 200]);
  });
});

describe('an issuer', () => {
  const at = (path, answer) => (issuer) => {
    issuer.answer = (request, response) => request.url.includes(path) && answer(response);
  };
  const keys = (body) => at('/keys', (response) => response.end(JSON.stringify(body)));
  const bomb = gzipSync(`{"keys":[]${' '.repeat(2 ** 20)}}`);

  test.each([
    ['hangs', at('/', () => {}), 'gave no answer', { timeout: 50 }],
    ['stalls in the content', at('/', (response) => response.write('{')), 'gave no answer', { timeout: 50 }],
    ['redirects', at('/keys', (response) => response.writeHead(302, { location: '/x' }).end()), 'answered 302'],
    ['sends a page', at('/', (response) => response.end('<html>')), 'no JSON object'],
    ['sends null', keys(null), 'no JSON object'],
    ['sends too much', at('/', (response) => response.setHeader('content-encoding', 'gzip').end(bomb)), '1048576'],
    ['has no keys', keys({ keys: [null, {}] }), 'publishes 0 keys'],
    ['has too many keys', keys({ keys: Array(101).fill({ kty: 'EC' }) }), 'publishes 101 keys'],
    ['has a broken key', ({ keys: [key] }) => Object.assign(key.jwk, { x: 'AA' }), 'cannot be used'],
    ['has another name', ({ metadata }) => Object.assign(metadata, { issuer: 'https://other.test' }), 'calls itself'],
    ['has keys without TLS', ({ metadata }) => Object.assign(metadata, { jwks_uri: 'http://keys.test' }), 'jwks_uri'],
  ])('that %s gives 503, and an error without the token', async (_, spoil, message, options = {}) => {
    const { issuer, status, errors, server } = await setUp(options);
    const token = await issuer.sign();
    spoil(issuer);
    expect(await status(token)).toBe(503);
    const { length } = issuer.calls;
    expect(await status(token)).toBe(503);
    expect(issuer.calls.length).toBeLessThanOrEqual(Math.max(length, 1));
    expect(errors[0]).toMatchObject({ code: 'ERR_ISSUER', message: expect.stringContaining(message) });
    expect(inspect(errors, { depth: 9 }) + server.dump()).not.toContain(token.split('.')[2]);
  });

  test('with an RSA key under 2048 bits passes no token', async () => {
    const { issuer, status } = await setUp();
    const [, ...rest] = (await issuer.sign()).split('.');
    issuer.keys = [{ jwk: generateKeyPairSync('rsa', { modulusLength: 1024 }).publicKey.export({ format: 'jwk' }) }];
    expect(await status([Buffer.from('{"alg":"RS256"}').toString('base64url'), ...rest].join('.'))).toBe(503);
  });

  test('may have only the metadata of RFC 8414, or none, or a slash that the option lacks', async () => {
    const { issuer, status } = await setUp();
    const metadata = JSON.stringify({ ...issuer.metadata, issuer: `${issuer.url}/` });
    issuer.metadata = undefined;
    at('/oauth-authorization-server', (response) => response.end(metadata))(issuer);
    expect(await status(issuer.sign({ iss: `${issuer.url}/` }))).toBe(200);
    const direct = await setUp({ jwksUri: `${issuer.url}/keys` }, PROTOCOLS[0], issuer);
    expect(await direct.status(issuer.sign())).toBe(200);
  });

  test('with a private CA is reached by `client`, which stays open', async () => {
    const issuer = await startIssuer(certificate);
    const client = new HttpClient({ tls: { ca: certificate.cert } });
    onTestFinished(() => client.close());
    expect(await (await setUp({}, PROTOCOLS[0], issuer)).status(issuer.sign())).toBe(503);
    const { status, server } = await setUp({ client }, PROTOCOLS[0], issuer);
    expect(await status(issuer.sign())).toBe(200);
    await server.stop();
    expect(client.isClosed).toBe(false);
  });
});

test('beside other methods, each issuer stands alone and the one that refused answers', async () => {
  const [down, up, last] = [await startIssuer(), await startIssuer(), await startIssuer()];
  down.answer = (request) => request.destroy();
  const login = [basicLogin(), loginOf(down), loginOf(up), loginOf(last)];
  const { request } = await PROTOCOLS[0].serve(security({ users, login, constraints }, showUser));
  const challenge = async (options) => (await request('/', options)).headers['www-authenticate'];
  expect((await request('/', bearer(await up.sign()))).status).toBe(200);
  expect(await challenge()).toBe('Basic realm="Restricted", charset="UTF-8", Bearer realm="Restricted"');
  expect(await challenge(bearer(await up.sign({ exp: 1 })))).toMatch(/^Bearer .*has expired"$/);
});

test.each([
  [{ audience: undefined }, 'audience'],
  [{ audience: [] }, 'audience'],
  [{ audience: '' }, 'audience'],
  [{ issuer: 'http://id.example.test' }, 'https:'],
  [{ issuer: 'http://127.0.0.1.example.test' }, 'https:'],
  [{ issuer: 'https://id.example.test/.well-known/openid-configuration' }, '/.well-known/'],
  [{ algorithms: ['HS256'] }, 'RS256'],
  [{ algorithms: ['none'] }, 'RS256'],
  [{ timeout: 0 }, 'timeout'],
  [{ audiences: ['a'] }, 'Did you mean "audience"'],
])('%o is refused at construction', (options, message) => {
  expect(() => loginOf({ url: 'https://id.example.test' }, options)).toThrow(message);
});

test('a login with passwords still needs `users`', () => {
  expect(() => security({ login: basicLogin(), constraints }, showUser)).toThrow('needs the option users');
});
