import { once } from 'node:events';
import http2 from 'node:http2';
import { json } from 'node:stream/consumers';
import fc from 'fast-check';
import { HttpURI } from 'pierhead';
import { describe, expect, onTestFinished, test } from 'vitest';
import { PROTOCOLS } from '../../support/protocols.js';
import { connectRaw } from '../../support/raw-client.js';
import { deferred, startServer } from '../../support/servers.js';

const FORM = 'application/x-www-form-urlencoded';
const answering = (pick) => async (request, response) => response.json(await pick(request));
const latin1 = (text) => Buffer.from(text, 'latin1');

describe.each(PROTOCOLS)('$name', ({ serve, isSecure, version }) => {
  async function asking(pick, compliance) {
    const { request, server } = await serve({ handler: answering(pick), compliance });
    const ask = async (path, options) => {
      const { status, text } = await request(path, options);
      return status === 200 ? JSON.parse(text) : text;
    };
    return Object.assign(ask, { server });
  }

  async function posting(options, compliance) {
    const ask = await asking(async (request) => [...(await request.form(options))], compliance);
    return (body, type = FORM) => ask('/', { body, headers: { 'content-type': type } });
  }

  test('a request has an id and times that its wrappers share, and attributes', async () => {
    const ask = await asking((request) => {
      const wrapper = request.wrap({ method: 'PUT' });
      wrapper.attributes.set('seen', request.attributes.size);
      const { id, timestamp, beginTime, headersTime } = request;
      const isOrdered = beginTime <= headersTime && headersTime <= performance.now();
      return { id, timestamp, isOrdered, isShared: wrapper.id === id, seen: request.attributes.get('seen') };
    });
    const before = Date.now();
    const [first, second] = [await ask(), await ask()];
    expect(second).toMatchObject({ isOrdered: true, isShared: true, seen: 0 });
    expect(first.id).not.toBe(second.id);
    expect(first.timestamp).toBeGreaterThanOrEqual(before - 1000);
    expect(first.timestamp).toBeLessThanOrEqual(Date.now() + 1000);
  });

  test('it knows where it was sent', async () => {
    const ask = await asking((r) => [r.scheme, r.isSecure, r.serverName, r.serverPort, r.url, r.contextPath]);
    const { port } = ask.server;
    const host = version === 'HTTP/1.1' ? '127.0.0.1' : 'localhost';
    const scheme = isSecure ? 'https' : 'http';
    expect(await ask('/a%20b?c')).toEqual([scheme, isSecure, host, port, `${scheme}://${host}:${port}/a%20b?c`, '']);
  });

  test('the query is decoded, in the charset that it names', async () => {
    const ask = await asking((request) => [...request.query].map((pair) => pair.join(':')));
    expect(await ask('/?a=1&a=%C3%A9+x&&b&c=100%&d=x=y')).toEqual(['a:1', 'a:é x', 'b:', 'c:100%', 'd:x=y']);
    expect(await ask('/?q=%80&_charset_=windows-1252')).toEqual(['q:€', '_charset_:windows-1252']);
    expect(await ask('/?q=caf%E9&page=2')).toEqual(['q:caf\ufffd', 'page:2']);
  });

  test('a wrapper with another URI or other headers parses its own', async () => {
    const ask = await asking((request) => {
      const seen = [request.query.get('a'), request.cookies.get('a')];
      const wrapper = request.wrap({ uri: HttpURI.from('/?a=3'), headers: { cookie: 'a=4' } });
      return [...seen, wrapper.query.get('a'), wrapper.cookies.get('a')];
    });
    expect(await ask('/?a=1', { headers: { cookie: 'a=2' } })).toEqual(['1', '2', '3', '4']);
  });

  test('cookies are read as browsers send them', async () => {
    const ask = await asking((request) => Object.fromEntries(request.cookies));
    const cookie = 'a=1; a=2;b="x y"; open="; json={"k":1}; bare; c=YQ==; d=';
    const expected = { a: '1', b: 'x y', open: '"', json: '{"k":1}', c: 'YQ==', d: '' };
    expect(await ask('/', { headers: { cookie } })).toEqual(expected);
  });

  test('locales come best first, and only such as Intl takes', async () => {
    const ask = await asking((request) => request.locales);
    const headers = { 'accept-language': 'fr;q=0.5, en_gb, *;q=0.9, de;q=0, en-a, <b>' };
    expect([await ask('/', { headers }), await ask()]).toEqual([['en-GB', 'fr'], []]);
  });

  test.each([
    ['escaped UTF-8', 'n=Zo%C3%AB+%E2%82%AC', FORM],
    ['unescaped UTF-8', 'n=Zoë €', FORM],
    ['a byte-order mark and a final CRLF', '\ufeffn=Zoë+€\r\n  \r\n', `${FORM}; charset=iso-8859-1`],
    ['UTF-16 with a mark', Buffer.from('\ufeffn=Zo%C3%AB €\r\n', 'utf16le'), FORM],
    ['big-endian UTF-16', Buffer.from('\ufeffn=Zoë €', 'utf16le').swap16(), FORM],
    ['declared UTF-16', Buffer.from('n=Zoë €', 'utf16le'), `${FORM};charset=UTF-16LE`],
    ['a declared code page', 'n=Zo%EB+%80', 'Application/X-WWW-Form-Urlencoded; Charset="ISO-8859-1"'],
    ['an unescaped code page', latin1('n=Zo\xeb+\x80'), `${FORM}; charset=windows-1252`],
    ['a _charset_ field after it', 'n=Zo%EB+%A4&_charset_=ISO-8859-15', FORM],
    ['an empty _charset_ field', 'n=Zo%C3%AB+%E2%82%AC&_charset_=', FORM],
  ])('a form is read with %s', async (_, body, type) => {
    expect((await (await posting())(body, type))[0]).toEqual(['n', 'Zoë €']);
  });

  test('a form in Shift_JIS is read by the charset option, with second bytes that are ASCII', async () => {
    const post = await posting({ charset: 'shift_jis' });
    expect(await post('%96%BC=%83e%83X%83g')).toEqual([['名', 'テスト']]);
  });

  test('a form that cannot be read names the cause', async () => {
    const post = await posting({}, 'RFC9112');
    expect(await post('name=Zo%EB')).toMatch(/^400.*\n.*"name" is not valid utf-8.*_charset_/);
    expect(await post(Buffer.from('a=b', 'utf16le'))).toMatch(/^400.*\n.*UTF-16/);
    expect(await post('a=b&_charset_=klingon')).toMatch(/^415.*\n.*"klingon"/);
    expect(await post('{}', 'application/json')).toMatch(/^415.*\n.*"application\/json"/);
  });

  test('a form has limits', async () => {
    const post = await posting();
    expect(await post('a&'.repeat(1000))).toHaveLength(1000);
    expect(await post('a&'.repeat(1001))).toMatch(/^413.*\n.*maxKeys \(1000\)/);
    expect(await post('a'.repeat(2 ** 20))).toHaveLength(1);
    expect(await post('a'.repeat(2 ** 20 + 1))).toMatch(/^413.*\n.*maxSize \(1048576 bytes\)/);
  });

  test('a form without a length is cut off at its limit', async () => {
    const { open } = await serve(answering((request) => request.form({ maxSize: 10 })));
    const call = open({ method: 'POST', headers: { 'content-type': FORM } });
    call.upload.write('a=123456789');
    expect((await call.response).status).toBe(413);
  });

  test('consumeAvailable() discards what has come, and tells whether that was all', async () => {
    const partly = deferred();
    const { open } = await serve(async (request, response) => {
      await new Promise((resolve) => request.demand(resolve));
      partly.resolve(request.consumeAvailable());
      while (!request.consumeAvailable()) await new Promise((resolve) => request.demand(resolve));
      await expect(request.text()).rejects.toThrow('read already');
      response.json([request.contentLength, request.contentBytesRead]);
    });
    const call = open({ method: 'POST', headers: { 'content-length': 4 } });
    call.upload.write('ab');
    expect(await partly).toBe(false);
    call.upload.end('cd');
    expect(await json((await call.response).body)).toEqual([4, 4]);
  });

  test('parameters() joins the query and the form, which stays readable', async () => {
    const ask = await asking(async (request) => {
      const values = (await request.parameters({ charset: 'latin1' })).getAll('a');
      return [values, await request.text(), request.contentBytesRead];
    });
    expect(await ask('/?a=%E9', { body: 'a=%E8', headers: { 'content-type': FORM } })).toEqual([
      ['é', 'è'],
      'a=%E8',
      5,
    ]);
    expect(await ask('/?a=1', { body: 'a=2' })).toEqual([['1'], 'a=2', 3]);
  });
});

test('whatever URLSearchParams writes, form() reads back', async () => {
  const { url } = await startServer(answering(async (request) => [...(await request.form())]));
  const text = fc.string({ unit: 'binary' });
  const property = fc.asyncProperty(fc.array(fc.tuple(text, text)), async (pairs) => {
    expect(await (await fetch(url, { method: 'POST', body: new URLSearchParams(pairs) })).json()).toEqual(pairs);
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

test.each([
  ['GET / HTTP/1.1\r\nHost: Example.TEST', 'http://example.test'],
  ['GET / HTTP/1.1\r\nHost: [::1]:81', 'http://[::1]:81'],
  ['GET https://a.test:444/ HTTP/1.1\r\nHost: a.test:444', 'http://a.test:444'],
  ['GET / HTTP/1.0', 'http://127.0.0.1:PORT'],
])('the origin of %j is %s', async (head, origin) => {
  const { port } = await startServer((request, response) => response.end(request.origin));
  const client = await connectRaw(port);
  await client.send(`${head}\r\n\r\n`);
  expect((await client.responses(1))[0].body).toBe(origin.replace('PORT', port));
});

test('a cookie that a script set in UTF-8 is decoded', async () => {
  const { url } = await startServer((request, response) => response.end(request.cookies.get('name')));
  const cookie = Buffer.from('name=à Zoë à').toString('latin1');
  expect(await (await fetch(url, { headers: { cookie } })).text()).toBe('à Zoë à');
});

test('a pushed request is the one that the client would have sent next', async () => {
  const { url } = await startServer((request, response) => {
    if (request.isPush) return response.json(request.headers.toObject());
    response.setCookie('new', '3');
    response.setCookie('gone', '', { maxAge: 0 });
    request.push('/style.css', { 'x-given': 'yes' });
    response.end();
  });
  const session = http2.connect(url);
  onTestFinished(() => session.destroy());
  const inherited = { 'accept-encoding': 'br', authorization: 'Bearer a' };
  const own = { cookie: 'kept=1; gone=2', 'if-none-match': '"1"', range: 'bytes=0-1', 'x-given': 'no' };
  session.request({ ':path': '/page', ...inherited, ...own }).resume();
  const [pushed] = await once(session, 'stream');
  const referer = new URL('/page', url).href;
  expect(await json(pushed)).toEqual({ ...inherited, referer, cookie: 'kept=1; new=3', 'x-given': 'yes' });
});

test('beginTime is when the first part of a head came', async () => {
  const { port } = await startServer(answering((request) => request.headersTime > request.beginTime));
  const client = await connectRaw(port);
  await client.send('GET / HTTP/1.1\r\nHost: a\r\n\r\nGET / HTTP/1.1\r\n');
  await client.responses(1);
  await client.send('Host: a\r\n\r\n');
  expect((await client.responses(2)).map(({ body }) => body)).toEqual(['false', 'true']);
});
