import { createHash } from 'node:crypto';
import { text as readText } from 'node:stream/consumers';
import { HttpClient, registerAuthenticationScheme } from 'pierhead/client';
import { describe, expect, test } from 'vitest';
import { expectedResponse, parametersOf, provesDigest } from './digest-peer.js';
import { code, HTTP1, PEERS, times } from './peers.js';

const USER = { username: 'Mufasa', password: 'Circle of Life' };
const DIGEST = { scheme: 'digest', ...USER };
const bearer = (token) => ({ scheme: 'bearer', token });

function showing(request, response) {
  const location = new URL(request.url, 'http://host').searchParams.get('to');
  if (location) response.writeHead(302, { location });
  response.end(request.headers.authorization ?? 'none');
}

/** A server that answers 401 with the challenges that `judge` returns, if any. `sent` lists what it was given. */
async function guarded(judge, auth, peer = HTTP1) {
  const sent = [];
  const started = await peer.serve(
    async (request, response) => {
      const body = await readText(request);
      sent.push(request.headers.authorization);
      const challenges = judge(request.headers.authorization, request, body);
      if (challenges) response.writeHead(401, { 'www-authenticate': challenges }).end('refused');
      else response.end(`in ${body}`.trim());
    },
    { auth },
  );
  return { ...started, sent };
}

const digestOf =
  (challenges, user = USER) =>
  (credentials, request, body) =>
    provesDigest(credentials, user, request, body) ? undefined : challenges;
const CHALLENGE = 'Digest realm="a, \\"b\\"", nonce="n1", opaque="o", qop="auth-int, auth"';

describe.each(PEERS)('authentication with $name', (peer) => {
  test('Basic and Bearer go out at once', async () => {
    const { text } = await peer.serve(showing, { auth: { scheme: 'basic', username: 'test', password: '123£' } });
    // RFC 7617 section 2.1.
    expect(await text()).toBe('Basic dGVzdDoxMjPCow==');
    expect(await text('/', { auth: bearer('t0ken') })).toBe('Bearer t0ken');
    expect(await text('/', { auth: false })).toBe('none');
    expect(await text('/', { headers: { authorization: 'Mine' } })).toBe('Mine');
  });

  test('Digest is challenged once, sends the body again, and counts the uses of its nonce', async () => {
    const { text, sent } = await guarded(digestOf(CHALLENGE), DIGEST, peer);
    expect(await text('/a?b=c', { method: 'POST', body: 'cargo' })).toBe('in cargo');
    expect(await times(3, (index) => text(`/${index}`))).toEqual(['in', 'in', 'in']);
    expect(sent.map((each) => parametersOf(each).nc).sort()).toEqual(
      [1, 2, 3, 4].map((n) => `0000000${n}`).concat(undefined),
    );
    expect(parametersOf(sent[1])).toMatchObject({ username: 'Mufasa', realm: 'a, "b"', opaque: 'o', qop: 'auth' });
  });
});

describe('after a redirect', () => {
  test.each([
    ['a client', { auth: bearer('home') }, {}],
    ['a request', {}, { auth: bearer('home') }],
  ])('the auth of %s stays with the origin that was named', async (_name, clientOptions, options) => {
    const other = await HTTP1.serve(showing);
    const { text } = await HTTP1.serve(showing, clientOptions);
    expect(await text('/?to=/next', options)).toBe('Bearer home');
    expect(await text(`/?to=${other.url}`, options)).toBe('none');
  });

  test('an origin gets its own', async () => {
    const other = await HTTP1.serve(showing);
    const { text } = await HTTP1.serve(showing, { origins: { [other.url]: { auth: bearer('theirs') } } });
    expect([await text(), await text(`/?to=${other.url}`, { auth: bearer('home') })]).toEqual([
      'none',
      'Bearer theirs',
    ]);
  });

  test('the challenge of another origin is not answered', async () => {
    const other = await guarded(digestOf(CHALLENGE));
    const { text } = await HTTP1.serve(showing, { auth: DIGEST });
    expect([await text(`/?to=${other.url}`), other.sent]).toEqual(['refused', [undefined]]);
  });
});

describe('Digest', () => {
  test.each([
    ['MD5', '8ca523f5e9506fed4657c9700eebdbec'],
    ['SHA-256', '753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1'],
  ])("these tests' verifier agrees with the %s example of RFC 7616 section 3.9.1", (algorithm, response) => {
    const nonce = '7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v';
    const cnonce = 'f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ';
    const sent = { algorithm, nonce, cnonce, realm: 'http-auth@example.org', uri: '/dir/index.html', nc: '00000001' };
    expect(expectedResponse({ ...sent, qop: 'auth' }, { ...USER, method: 'GET' })).toBe(response);
  });

  const algorithms = ['MD5', 'SHA-256', 'SHA-512-256'].flatMap((name) => [name, `${name}-sess`]);
  test.each(algorithms.flatMap((name) => ['auth', 'auth-int', undefined].map((qop) => [name, qop])))(
    'speaks %s with the qop %s',
    async (algorithm, qop) => {
      const challenge = `Digest realm=r, nonce="n", algorithm=${algorithm}${qop ? `, qop="${qop}"` : ''}`;
      const { text, sent } = await guarded(digestOf(challenge), DIGEST);
      expect(await text('/', { method: 'PUT', body: 'é' })).toBe('in é');
      expect([parametersOf(sent[1]).algorithm, parametersOf(sent[1]).qop]).toEqual([algorithm, qop]);
    },
  );

  test('takes the strongest challenge that it can answer', async () => {
    const offer = (algorithm) => `Digest realm="r", qop=auth, nonce="n", algorithm=${algorithm}`;
    const challenges = [`Negotiate YWJj==, ${offer('MD5')}, Basic realm="x"`, `${offer('SHA-3')}, ${offer('sha-256')}`];
    const { text, sent } = await guarded(digestOf(challenges), DIGEST);
    expect([await text(), parametersOf(sent[1]).algorithm]).toEqual(['in', 'SHA-256']);
  });

  const user = { username: 'Jäsøn Doe', password: 'Sécret' };
  test.each([
    ['charset=UTF-8', { 'username*': "UTF-8''J%C3%A4s%C3%B8n%20Doe" }],
    ['userhash=true', { username: createHash('md5').update('Jäsøn Doe:r').digest('hex'), userhash: 'true' }],
    ['domain="/"', { username: Buffer.from('Jäsøn Doe').toString('latin1') }],
  ])('names a user outside ASCII as %s asks', async (parameter, expected) => {
    const judge = digestOf(`Digest realm="r", qop=auth, nonce="n", ${parameter}`, user);
    const { text, sent } = await guarded(judge, { scheme: 'digest', ...user });
    expect(await text()).toBe('in');
    expect(parametersOf(sent[1])).toMatchObject(expected);
  });

  test('follows a nonce that changes', async () => {
    let nonce = 'first';
    const judge = (credentials) => (parametersOf(credentials).nonce === nonce ? undefined : `Digest nonce=${nonce}`);
    const { text, sent } = await guarded(judge, DIGEST);
    await text();
    nonce = 'second';
    expect([await text(), sent.map((each) => parametersOf(each).nonce)]).toEqual([
      'in',
      [undefined, 'first', 'first', 'second'],
    ]);
  });

  test.each([
    ['a wrong password', CHALLENGE, 2],
    ['a nonce that is always stale', `${CHALLENGE}, stale=TRUE`, 4],
    ['a server that asks for Basic', 'Basic realm="r"', 1],
    ['a challenge without a nonce', 'Digest realm="r', 1],
    ['an unknown qop', 'Digest nonce=n, qop=auth-conf', 1],
  ])('leaves the 401 readable after %s', async (_name, challenge, attempts) => {
    const { request, sent } = await guarded(() => challenge, DIGEST);
    const response = await request();
    expect([response.status, await response.text(), sent.length]).toEqual([401, 'refused', attempts]);
  });

  test('cannot send a stream twice, but sends the next one with credentials', async () => {
    const { text } = await guarded(digestOf(CHALLENGE), DIGEST);
    const post = () => text('/', { method: 'POST', body: new Blob(['cargo']).stream() });
    expect([await post(), await post()]).toEqual(['refused', 'in cargo']);
  });

  test("does not show one origin another's nonce", async () => {
    const { text, client } = await guarded(digestOf(CHALLENGE), DIGEST);
    const other = await HTTP1.serve(showing);
    expect([await text(), await (await client.request(other.url)).text()]).toEqual(['in', 'none']);
  });
});

describe('a token function', () => {
  const judge = (credentials) => (credentials === 'Bearer new' ? undefined : []);

  test('is asked once more after a 401', async () => {
    const { text, sent } = await guarded(judge);
    expect(await text('/', { auth: bearer(async ({ refused }) => (refused === 'old' ? 'new' : 'old')) })).toBe('in');
    expect(await text('/', { auth: bearer(() => 'same') })).toBe('refused');
    expect(await text('/', { auth: bearer(({ refused = '' }) => `${refused}x`) })).toBe('refused');
    expect(sent).toEqual(['old', 'new', 'same', 'x', 'xx'].map((token) => `Bearer ${token}`));
  });

  test('that fails, hangs or returns no token fails the request', async () => {
    const { request, sent } = await guarded(judge);
    const hanging = bearer(() => new Promise(() => {}));
    await expect(request('/', { auth: bearer(() => Promise.reject(new Error('no login'))) })).rejects.toThrow(
      'no login',
    );
    await expect(request('/', { auth: bearer(() => 'a\r\nX: y') })).rejects.toThrow('must return visible ASCII');
    await expect(request('/', { auth: hanging, timeout: 20 })).rejects.toThrow('while it waited for credentials');
    await expect(request('/', { auth: hanging, signal: AbortSignal.timeout(20) })).rejects.toHaveProperty(
      'name',
      'TimeoutError',
    );
    expect(sent).toEqual([]);
  });
});

test("a user's scheme gets its options and its own challenges", async () => {
  const echoing = registerAuthenticationScheme({
    name: 'echo',
    create: ({ prefix }) => ({
      authorize: () => undefined,
      answer: ({ method }, { challenges }) =>
        `Echo ${prefix} ${method} ${challenges.map(({ token, parameters }) => token ?? parameters.get('b'))}`,
    }),
  });
  const challenges = 'Other b=0, ECHO dG9rZW4=, Echo a=1 , B = "2, 3", b=4';
  const { text, sent } = await guarded((credentials) => !credentials && challenges, echoing.with({ prefix: 'p' }));
  expect([await text(), sent]).toEqual(['in', [undefined, 'Echo p GET dG9rZW4=,2, 3']]);
  expect(() => registerAuthenticationScheme({ name: 'basic', create: () => ({}) })).toThrow('already registered');
});

test.each([
  [{ scheme: 'ntlm' }, 'Known: basic, digest, bearer'],
  [{ username: 'a', password: 's3cret' }, 'such as { scheme'],
  ['user:s3cret', 'such as { scheme'],
  [{ scheme: 'basic', user: 'a', password: 's3cret' }, 'no option "user"'],
  [{ scheme: 'basic', username: 'a:s3cret', password: '' }, 'without colons'],
  [{ scheme: 'digest', username: 'a', password: 's3cret\n' }, 'without control characters'],
  [{ scheme: 'digest', username: 'a' }, 'password of the digest auth'],
  [bearer('Bearer s3cret'), 'the word Bearer in front'],
])('the auth %j is refused, and its secret not shown', async (auth, advice) => {
  const construct = () => new HttpClient({ origins: { 'https://example.test': { auth } } });
  expect(construct).toThrow(advice);
  expect(construct).not.toThrow('s3cret');
  const { request } = await HTTP1.serve(showing);
  expect(await code(request('/', { auth }))).toMatch(/ERR_INVALID_ARGUMENT|ERR_UNKNOWN_PLUGIN/);
});
