import { fetchHandler } from 'pierhead/fetch';
import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../support/protocols.js';
import { describeFetchHandler } from './fetch-handler-suite.js';

const real = { Request, Response };
const options = { replaceGlobals: true };
fetchHandler(() => false, options);

describeFetchHandler(options);

/** What `action` gives, or the kind of error that it throws. */
async function outcome(action) {
  try {
    return await action();
  } catch (error) {
    return { thrown: error.name };
  }
}

const PROPERTIES = `status statusText ok type url redirected bodyUsed method mode credentials cache redirect referrer
  referrerPolicy destination integrity keepalive duplex`.split(/\s+/);

const look = (message) => ({
  ...Object.fromEntries(PROPERTIES.map((name) => [name, message[name]])),
  headers: [...message.headers],
  hasBody: message.body !== null,
  tag: Object.prototype.toString.call(message),
});

/** What can be done to a Request and to a Response alike. */
const USES = {
  look,
  text: async (it) => [it.bodyUsed, await it.text(), it.bodyUsed, look(it)],
  json: (it) => it.json(),
  arrayBuffer: async (it) => [...new Uint8Array(await it.arrayBuffer())],
  blob: (it) => it.blob().then(async (blob) => [blob.type, await blob.text()]),
  formData: async (it) => [...(await it.formData())],
  stream: async (it) => [Object.is(it.body, it.body), await new real.Response(it.body).text(), it.bodyUsed],
  'read twice': async (it) => [await it.text(), await outcome(() => it.text()), await outcome(() => look(it.clone()))],
  'read twice at once': (it) => Promise.all([it.text(), outcome(() => it.arrayBuffer())]),
  'read while locked': (it) => [it.body?.getReader()] && it.text(),
  clone: async (it) => [await it.clone().text(), look(it.clone()), await it.text()],
  async 'change headers'(it) {
    const { headers } = it;
    headers.append('x-a', '1');
    const first = look(it.clone());
    headers.set('content-type', 'application/x-www-form-urlencoded');
    return [first, headers === it.headers, [...(await it.formData())]];
  },
  members(it) {
    const names = [];
    for (const name in it) names.push(name);
    return [names.sort(), Object.keys(it), it.constructor.name];
  },
};

const RESPONSES = {
  nothing: (R) => new R(),
  text: (R) => new R('\ufeff{"é":"\ud800"}'),
  'empty text': (R) => new R(''),
  'a record of headers': (R) => new R('a=1', { status: 404, headers: { 'Content-Type': ' a/b ', 'X-B': 'é' } }),
  'two spellings of a name': (R) => new R('x', { headers: { a: '1', A: '2' } }),
  'values that are not text': (R) => new R(1, { status: '201', headers: { a: 1, b: ['x', 'y'], c: undefined } }),
  pairs: (R) =>
    new R(null, {
      headers: [
        ['set-cookie', 'a=1'],
        ['set-cookie', 'b=2'],
      ],
    }),
  'arguments that change later'(R) {
    const [bytes, headers] = [new Uint8Array([49]), new Headers({ a: '1' })];
    const response = new R(bytes, { headers });
    bytes[0] = 50;
    headers.set('a', '2');
    return response;
  },
  'a blob': (R) => new R(new Blob(['1'], { type: 'a/b' }), { statusText: 'Fine' }),
  parameters: (R) => new R(new URLSearchParams({ a: 'b' })),
  'another response': (R) => ((other) => new R(other.body, other))(new R('1', { status: 202, headers: { a: 'b' } })),
  'a status out of range': (R) => new R('', { status: 600 }),
  'content with 204': (R) => new R('', { status: 204 }),
  'a bad name': (R) => new R('', { headers: { 'a b': 'c' } }),
  'a bad value': (R) => new R('', { headers: { a: 'b\nc' } }),
  'a bad init': (R) => new R('', 5),
  'null as init': (R) => new R('', null),
  'json()': (R) => R.json({ a: 1 }, { status: 201, headers: { b: 'c' } }),
  'json() with a type': (R) => R.json(null, { headers: { 'content-type': 'application/problem+json' } }),
  'json() of nothing': (R) => R.json(undefined),
  'redirect()': (R) => R.redirect('http://a.test/', 307),
  'error()': (R) => R.error(),
};

test.each(Object.entries(RESPONSES))('a Response of %s is as the real one', async (_name, make) => {
  expect(Response).not.toBe(real.Response);
  for (const [name, use] of Object.entries(USES)) {
    const expected = await outcome(() => use(make(real.Response)));
    expect([name, await outcome(() => use(make(Response)))]).toEqual([name, expected]);
  }
});

test('instanceof holds both ways, and for subclasses', async () => {
  class Page extends Response {}
  class Call extends Request {}
  expect([new Response(), new real.Response(), new Page()].map((it) => it instanceof Response)).toEqual([
    true,
    true,
    true,
  ]);
  expect([new Response() instanceof real.Response, new Response() instanceof Page, {} instanceof Response]).toEqual([
    true,
    false,
    false,
  ]);
  expect([new Page() instanceof Page, new Call('http://a.test') instanceof Call]).toEqual([true, true]);
  expect([await new Page('x').text(), Response.length, Request.name]).toEqual(['x', real.Response.length, 'Request']);
});

describe.each([
  ['GET', undefined],
  ['POST', '\ufeff{"é":1}'],
  ['PUT', Buffer.from([0xff, 0x3d, 0x31])],
])('a Request for %s', (method, body) => {
  const uses = {
    ...USES,
    classes: (it) => [it instanceof Request, it instanceof real.Request, it.signal instanceof AbortSignal],
    copy: async (it) => [look(new Request(it, { headers: { a: 'b' } })), it.bodyUsed],
    'copy by its constructor': (it) => new it.constructor(it).text(),
    'copy for another URL': (it) => new Request('http://b.test/', it).text(),
  };

  test.each(Object.entries(uses))('is as the real one: %s', async (_name, use) => {
    const outcomes = [];
    const fn = async (request) => {
      outcomes.push(await outcome(() => use(request)));
      return new Response();
    };
    const handlers = [fetchHandler(fn), fetchHandler(fn, options)];
    const { request } = await PROTOCOLS[0].serve((request, response) => handlers.shift()(request, response));
    for (let turn = 0; turn < 2; turn++) await request('/a?b', { method, body, headers: { 'X-Two': ['1', '2'] } });
    expect(outcomes).toEqual([outcomes[0], outcomes[0]]);
  });
});

test('fetch() takes a lazy Request', async () => {
  const fn = async (request) => {
    if (request.headers.has('x-again')) return new Response(`again ${await request.text()}`);
    request.headers.set('x-again', '1');
    return fetch(request);
  };
  const { request } = await PROTOCOLS[0].serve(fetchHandler(fn, options));
  expect((await request('/', { body: 'content' })).text).toBe('again content');
});
