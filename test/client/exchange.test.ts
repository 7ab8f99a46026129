import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { PassThrough, Readable } from 'node:stream';
import { buffer, text as textOf } from 'node:stream/consumers';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { describe, expect, test, vi } from 'vitest';
import { deferred } from '../support/servers.js';
import { closed, code, countsOf, hello, PEERS, times } from './peers.js';

const digest = (bytes) => createHash('sha1').update(bytes).digest('hex');
const LARGE = randomBytes(3_000_000);

function describeRequest(request, response) {
  const { method, url, headers } = request;
  textOf(request).then(
    (body) => response.end(JSON.stringify({ method, url, headers, body, trailers: request.trailers })),
    () => {},
  );
}

async function* pieces(...values) {
  yield* values;
}

describe.each(PEERS)('$name', ({ serve, version }) => {
  test('a request and its response carry all their parts, on one connection', async () => {
    const { request, sockets, url, pool } = await serve((incoming, response) => {
      response.writeHead(201, { 'set-cookie': ['a=1', 'b=2'], trailer: 'x-sum' });
      response.addTrailers({ 'x-sum': '7' });
      describeRequest(incoming, response);
    });
    const response = await request('/a/../b c?é#x', { method: 'PUT', headers: { a: 'b' }, body: 'é' });
    expect(response).toMatchObject({ status: 201, ok: true, version, url: `${url}/b%20c?%C3%A9` });
    expect(await response.json()).toMatchObject({
      method: 'PUT',
      url: '/b%20c?%C3%A9',
      body: 'é',
      headers: {
        a: 'b',
        'content-length': '2',
        'user-agent': 'pierhead',
        'accept-encoding': expect.stringMatching(/^gzip, deflate, br(, zstd)?$/),
      },
    });
    expect([response.headers.getAll('Set-Cookie'), response.trailers.get('x-sum')]).toEqual([['a=1', 'b=2'], '7']);
    await (await request()).bytes();
    expect([sockets.length, countsOf(pool)]).toEqual([1, [0, 1, 0, 0]]);
  });

  test('concurrent requests get their own responses', async () => {
    const { text } = await serve((request, response) => response.end(request.url), { pool: { maxConnections: 4 } });
    expect(await times(200, (index) => text(`/${index}`))).toEqual(await times(200, (index) => `/${index}`));
  });

  test('HEAD and 204 have no body', async () => {
    const { text } = await serve((request, response) => {
      if (request.method === 'HEAD') response.writeHead(200, { 'content-length': 9, 'content-encoding': 'gzip' }).end();
      else response.writeHead(204).end();
    });
    expect([await text('/', { method: 'HEAD' }), await text()]).toEqual(['', '']);
  });

  test.each([
    ['bytes', () => ({ body: new TextEncoder().encode('-ab-').subarray(1, 3) }), 'ab', undefined],
    ['an ArrayBuffer', () => ({ body: Uint8Array.of(97).buffer }), 'a', undefined],
    ['JSON', () => ({ json: { a: null } }), '{"a":null}', 'application/json'],
    [
      'a form',
      () => ({ body: new URLSearchParams({ a: 'é &' }) }),
      'a=%C3%A9+%26',
      'application/x-www-form-urlencoded;charset=UTF-8',
    ],
    ['a Blob', () => ({ body: new Blob(['a', 'b'], { type: 'text/csv' }) }), 'ab', 'text/csv'],
    ['a Readable', () => ({ body: Readable.from(['a', 'b']) }), 'ab', undefined],
    ['a web stream', () => ({ body: new Blob(['ab']).stream() }), 'ab', undefined],
    ['an iterable', () => ({ body: pieces('a', '', Buffer.from('b')) }), 'ab', undefined],
    ['nothing', () => ({ body: '', headers: { 'content-type': 'a/b' } }), '', 'a/b'],
  ])('sends %s', async (_, options, body, type) => {
    const { request } = await serve(describeRequest);
    const seen = await (await request('/', { method: 'POST', ...options() })).json();
    expect([seen.body, seen.headers['content-type']]).toEqual([body, type]);
  });

  test('sends FormData that another parser reads back', async () => {
    const { request } = await serve(describeRequest);
    const body = new FormData();
    body.append('na"me\r\n', 'é');
    body.append('file', new Blob(['content'], { type: 'text/csv' }), 'ü.csv');
    const seen = await (await request('/', { method: 'POST', body })).json();
    const form = await new Response(seen.body, {
      headers: { 'content-type': seen.headers['content-type'] },
    }).formData();
    expect([form.get('na"me\r\n'), form.get('file').name, await form.get('file').text()]).toEqual([
      'é',
      'ü.csv',
      'content',
    ]);
    expect(Number(seen.headers['content-length'])).toBe(Buffer.byteLength(seen.body));
  });

  test('sends trailers, also those that are known only at the end', async () => {
    const { request } = await serve(describeRequest);
    let count = 0;
    const counted = Readable.from(['a', 'b']).map((piece) => ++count && piece);
    const late = await request('/', { method: 'POST', body: counted, trailers: () => ({ 'x-count': count }) });
    const early = await request('/', { method: 'POST', body: 'a', trailers: { 'x-count': 1 } });
    expect([(await late.json()).trailers, (await early.json()).trailers]).toEqual([
      { 'x-count': '2' },
      { 'x-count': '1' },
    ]);
  });

  test('large bodies stream both ways at once', async () => {
    const { request } = await serve((incoming, response) => incoming.pipe(response));
    const response = await request('/', { method: 'POST', body: LARGE });
    expect(digest(await buffer(response.body))).toBe(digest(LARGE));
  });

  test('a body that fails, or belies its length, fails the request and never looks whole', async () => {
    const whole = vi.fn();
    const { request } = await serve((incoming) =>
      incoming
        .on('error', () => {})
        .on('end', () => incoming.aborted || whole())
        .resume(),
    );
    const post = (body, headers) => code(request('/', { method: 'POST', body, headers }));
    expect(await post(createReadStream('/no/such/file'))).toBe('ENOENT');
    expect(await post(pieces('a', 5))).toBe('ERR_INVALID_ARGUMENT');
    for (const body of ['ab', 'abcd', pieces('ab'), pieces('ab', 'cd')]) {
      expect(await post(body, { 'content-length': 3 })).toBe('ERR_CONTENT_LENGTH_MISMATCH');
    }
    expect(whole).not.toHaveBeenCalled();
  });

  test('Expect holds the body back until the server invites it, or refuses it', async () => {
    const { request, server } = await serve(hello, { continueTimeout: 0 });
    server.on('checkContinue', (incoming, response) => {
      if (incoming.url === '/no') return response.writeHead(401).end();
      response.writeContinue();
      incoming.pipe(response);
    });
    const post = (path, body) => request(path, { method: 'POST', body, headers: { expect: '100-continue' } });
    const read = vi.fn();
    const unwanted = new Readable({ read });
    expect((await post('/no', unwanted)).status).toBe(401);
    await closed(unwanted);
    expect([read.mock.calls, await (await post('/yes', 'ab')).text()]).toEqual([[], 'ab']);
  });

  test('Expect gives up waiting at continueTimeout', async () => {
    const { text, server } = await serve(hello, { continueTimeout: 10 });
    server.on('checkContinue', (incoming, response) => textOf(incoming).then((body) => response.end(body)));
    expect(await text('/', { method: 'POST', body: 'ab', headers: { expect: '100-continue' } })).toBe('ab');
  });

  test('interim responses reach their listener', async () => {
    const { text } = await serve((_, response) => {
      response.writeEarlyHints({ link: '</a.css>; rel=preload' });
      response.end('done');
    });
    const seen = [];
    expect(await text('/', { onInterim: ({ status, headers }) => seen.push(status, headers.get('link')) })).toBe(
      'done',
    );
    expect(seen).toEqual([103, '</a.css>; rel=preload']);
  });

  test('a refusal that comes before the upload ends is delivered, and stops the upload', async () => {
    const { request } = await serve((_, response) => response.writeHead(413).end('too much'));
    const body = new PassThrough();
    body.write('start');
    const response = await request('/', { method: 'POST', body });
    expect([response.status, await response.text()]).toEqual([413, 'too much']);
    await closed(body);
  });

  test('a reader that pauses holds the server back, and one that cancels lets it go', async () => {
    const stalled = deferred();
    const gone = deferred();
    let sent = 0;
    const { request, pool } = await serve(async (_, response) => {
      response.on('close', gone.resolve);
      while (sent < 2 ** 28) {
        sent += LARGE.length;
        const timer = setTimeout(stalled.resolve, 200);
        await new Promise((resolve) => response.write(LARGE, resolve));
        clearTimeout(timer);
        if (response.destroyed || response.stream?.destroyed) break;
      }
      stalled.resolve();
    });
    const response = await request();
    await stalled;
    expect(sent).toBeLessThan(2 ** 26);
    response.body.cancel();
    await gone;
    expect(pool.activeCount).toBe(0);
  });

  test.each([
    ['gzip', gzipSync],
    ['deflate', deflateSync],
    ['deflate', deflateRawSync],
    ['br', brotliCompressSync],
    ['gzip, identity, BR', (text) => brotliCompressSync(gzipSync(text))],
    ['unheard-of', (text) => text],
  ])('decodes %s', async (coding, encode) => {
    const { text } = await serve((_, response) =>
      response.writeHead(200, { 'content-encoding': coding }).end(encode('héllo')),
    );
    expect(await text()).toBe('héllo');
  });

  test('decoding can be turned off, stops at maxBodySize, and notices a cut', async () => {
    const coded = gzipSync(Buffer.alloc(100_000));
    const { request, text } = await serve((incoming, response) => {
      response.writeHead(200, { 'content-encoding': 'gzip', offered: `${incoming.headers['accept-encoding']}` });
      response.end(incoming.url === '/cut' ? coded.subarray(0, -9) : coded);
    });
    const raw = await request('/', { decode: false });
    expect([raw.headers.get('offered'), await raw.bytes()]).toEqual(['undefined', coded]);
    await expect(text('/', { maxBodySize: 99_999 })).rejects.toThrow(/maxBodySize/);
    expect((await buffer((await request('/', { maxBodySize: 1 })).body)).length).toBe(100_000);
    expect(await code(text('/cut'))).toBe('ERR_CONTENT_DECODING');
  });

  test('text honours the charset, and the body can be had again', async () => {
    const { request, text } = await serve(({ url }, response) => {
      response.writeHead(200, { 'content-type': `text/plain; charset=${url.slice(1)}` }).end(Buffer.of(0x80, 0xe9));
    });
    const response = await request('/windows-1252');
    expect([await response.text(), [...(await response.bytes())]]).toEqual(['€é', [0x80, 0xe9]]);
    expect([await code(response.json()), await text('/klingon')]).toEqual(['ERR_INVALID_JSON', '\ufffd\ufffd']);
  });

  test('a truncated body is an error', async () => {
    const { request, sockets } = await serve((_, response) => response.write('part'));
    const response = await request();
    sockets[0].destroy();
    expect(await code(response.text())).toMatch(/ERR_RESPONSE_TRUNCATED|ERR_CONNECTION_CLOSED/);
  });

  test('read and demand deliver the body', async () => {
    const { request } = await serve(hello);
    const response = await request();
    let received = '';
    for (let chunk; !chunk?.last; received += Buffer.from(chunk?.bytes ?? '')) {
      chunk = response.read();
      if (!chunk) await new Promise((resolve) => response.demand(resolve));
    }
    expect([received, await code(response.text())]).toEqual(['hello', 'ERR_INVALID_STATE']);
  });

  test('CONNECT gives a tunnel, or an ordinary refusal', async () => {
    const { request, server, client } = await serve(hello);
    server.on('connect', (incoming, reply) => {
      const isAllowed = (incoming.headers[':authority'] ?? incoming.url) === 'a.test:443';
      if (incoming.stream) reply.writeHead(isAllowed ? 200 : 403);
      else
        reply.write(
          isAllowed ? 'HTTP/1.1 200 OK\r\n\r\n' : 'HTTP/1.1 403 No\r\nConnection: close\r\nContent-Length: 2\r\n\r\n',
        );
      if (!isAllowed) return reply.end('no');
      reply.write('early ');
      (incoming.stream ? incoming : reply).pipe(reply);
    });
    const refused = await request('/', { method: 'CONNECT', target: 'b.test:443' });
    expect([refused.status, refused.tunnel, await refused.text()]).toEqual([403, undefined, 'no']);
    const { tunnel } = await request('/', { method: 'CONNECT', target: 'a.test:443' });
    await client.close();
    const [echoed] = await Promise.all([buffer(tunnel), once(tunnel.end(LARGE), 'close')]);
    expect(digest(echoed)).toBe(digest(Buffer.concat([Buffer.from('early '), LARGE])));
  });
});
