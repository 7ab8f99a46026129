import { basicLogin, cors, security, sequence } from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../../support/protocols.js';
import { users } from './users.js';

const APP = 'https://app.test';
const ok = (_, response) => response.end('ok');
const grantsIn = ({ headers }) =>
  Object.fromEntries(
    Object.entries(headers).flatMap(([name, value]) =>
      name.startsWith('access-control-') ? [[name.slice(15), value]] : [],
    ),
  );
const from = (origin) => ({ headers: { origin } });
const preflight = (origin, method, headers = '') => ({
  method: 'OPTIONS',
  headers: { origin, 'access-control-request-method': method, 'access-control-request-headers': headers },
});

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  test('a listed origin is granted, and every response varies by origin', async () => {
    const { request } = await serve(cors({ origins: [APP], credentials: true, exposedHeaders: ['ETag', 'Link'] }, ok));
    const [listed, other, none] = [await request('/', from(APP)), await request('/', from('null')), await request('/')];
    expect(grantsIn(listed)).toEqual({
      'allow-origin': APP,
      'allow-credentials': 'true',
      'expose-headers': 'ETag, Link',
    });
    expect([grantsIn(other), grantsIn(none)]).toEqual([{}, {}]);
    for (const response of [listed, other, none])
      expect(response).toMatchObject({ text: 'ok', headers: { vary: 'Origin' } });
  });

  test('a preflight is answered before security, and a refusal names the option', async () => {
    const guarded = security({ users, login: basicLogin(), constraints: [{ path: '/*', allow: 'authenticated' }] }, ok);
    const { request } = await serve(cors({ origins: [APP], methods: ['GET', 'PUT'], maxAge: 5_000 }, guarded));
    const granted = await request('/', preflight(APP, 'PUT', 'authorization,content-type'));
    expect([granted.status, grantsIn(granted)]).toEqual([
      204,
      {
        'allow-origin': APP,
        'allow-methods': 'GET, PUT',
        'allow-headers': 'authorization, content-type',
        'max-age': '5',
      },
    ]);
    for (const [asked, message] of [
      [preflight('https://other.test', 'PUT'), '"https://other.test" is not among the origins'],
      [preflight(APP, 'DELETE'), '"DELETE" is not among the methods'],
      [preflight(APP, 'PUT', 'x-secret'), '"x-secret" is not among the headers'],
    ]) {
      const refused = await request('/', asked);
      expect([refused.status, refused.text, grantsIn(refused)]).toEqual([403, expect.stringContaining(message), {}]);
    }
    const plainOptions = await request('/', { method: 'OPTIONS', ...from(APP) });
    expect([plainOptions.status, grantsIn(plainOptions)]).toEqual([401, { 'allow-origin': APP }]);
  });

  test('a crash can be read across origins, but the answer of a later handler cannot', async () => {
    const api = cors({ origins: [APP] }, ({ path }) => path === '/crash' && Promise.reject(new Error('crash')));
    const { request } = await serve({ handler: sequence(api, ok), onError() {} });
    expect(grantsIn(await request('/crash', from(APP)))).toEqual({ 'allow-origin': APP });
    expect(grantsIn(await request('/private', from(APP)))).toEqual({});
  });
});

const [{ serve }] = PROTOCOLS;

test('a 404 can be read across origins', async () => {
  const { request } = await serve(cors({ origins: [APP] }, () => false));
  const missing = await request('/', from(APP));
  expect([missing.status, grantsIn(missing)]).toEqual([404, { 'allow-origin': APP }]);
});

test('an inner cors that declines leaves the grant of an outer one', async () => {
  const inner = cors({ origins: '*' }, () => false);
  const { request } = await serve(cors({ origins: [APP] }, sequence(inner, ok)));
  expect(grantsIn(await request('/', from(APP)))).toEqual({ 'allow-origin': APP });
});

test('"*" grants everyone the same response, and any header', async () => {
  const { request } = await serve(cors({ origins: '*', headers: '*' }, ok));
  const plain = await request('/');
  expect([grantsIn(plain), plain.headers.vary]).toEqual([{ 'allow-origin': '*' }, undefined]);
  expect(grantsIn(await request('/', preflight(APP, 'POST', 'x-any')))).toMatchObject({ 'allow-headers': 'x-any' });
});

test.each([
  [['HTTPS://Bücher.test:443/'], 'https://xn--bcher-kva.test', true],
  [['https://*.app.test'], 'https://a.b.app.test', true],
  [['https://*.app.test'], 'https://app.test', false],
  [['https://*.app.test'], 'https://otherapp.test', false],
  [['https://*.app.test'], 'https://a.app.test.other.test', false],
  [['https://*.app.test'], 'https://other.test/.app.test', false],
  [['https://*.app.test'], 'http://a.app.test', false],
  [[APP], `${APP}:8443`, false],
  [['capacitor://localhost'], 'capacitor://localhost', true],
  [(origin) => origin === 'null', 'null', true],
  [async () => false, APP, false],
])('origins %s and the origin %s: %s', async (origins, origin, isGranted) => {
  const { request } = await serve(cors({ origins }, ok));
  expect(grantsIn(await request('/', from(origin)))).toEqual(isGranted ? { 'allow-origin': origin } : {});
});

test.each([
  [{}, 'The option origins of cors'],
  [{ origins: '*', credentials: true }, 'needs a list of origins'],
  ...['app.test', `${APP}/path`, '*', 'null', 'https://a*.test'].map((each) => [
    { origins: [each] },
    'must have the form',
  ]),
])('%j is refused at once', (options, message) => {
  expect(() => cors(options, ok)).toThrow(message);
});

test.each([
  ['https://APP.test:443', true],
  ['https://A.sub.test:443', true],
  ['https://app.test:444', false],
  ['http://app.test:443', false],
  ['https://app.test/path', false],
  ['https://other.test\\.sub.test', false],
])('the origin %s is compared as an origin', async (origin, isGranted) => {
  const { request } = await PROTOCOLS[0].serve(cors({ origins: [`${APP}:443`, 'https://*.sub.test'] }, ok));
  expect(grantsIn(await request('/', from(origin)))).toEqual(isGranted ? { 'allow-origin': origin } : {});
});
