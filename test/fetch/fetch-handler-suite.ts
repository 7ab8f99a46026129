import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { Hono } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import { getCookie, setCookie } from 'hono/cookie';
import { cors } from 'hono/cors';
import { etag } from 'hono/etag';
import { streamSSE } from 'hono/streaming';
import { fetchHandler } from 'pierhead/fetch';
import { describe, expect, onTestFinished, test } from 'vitest';
import { PROTOCOLS } from '../support/protocols.js';
import { connectRaw } from '../support/raw-client.js';
import { deferred, startServer } from '../support/servers.js';
import { describeCopiedResponses } from './copied-responses-suite.js';

const encode = (text) => new TextEncoder().encode(text);

function honoApp() {
  const app = new Hono();
  app.use('/api/*', cors(), etag());
  app.get('/', (c) => c.text('Grüße'));
  app.get('/api/users/:name', (c) => c.json({ name: c.req.param('name'), page: c.req.query('page') }));
  app.post('/json', bodyLimit({ maxSize: 1000 }), async (c) => c.json(await c.req.json(), 201));
  app.post('/text', async (c) => c.text(await c.req.text()));
  app.post('/form', async (c) => {
    const { title, file } = await c.req.parseBody();
    return c.text(`${title} ${file.name} ${await file.text()}`);
  });
  app.get('/cookies', (c) => {
    setCookie(c, 'a', getCookie(c, 'seen'), { expires: new Date(0) });
    setCookie(c, 'b', '2');
    return c.redirect('/');
  });
  app.get('/events', (c) => streamSSE(c, (stream) => stream.writeSSE({ data: 'tick' })));
  app.get('/version', (c) => c.text(c.env.request.version));
  return app.onError((_error, c) => c.text('Failed', 500));
}

/** All that `fetchHandler` must do, whichever `options` it has. */
export function describeFetchHandler(options) {
  describe.each(PROTOCOLS)('$name', ({ serve, version }) => {
    const serveFetch = (fn, serverOptions) => serve({ handler: fetchHandler(fn, options), ...serverOptions });

    test('gives the app the content that an earlier handler has read', async () => {
      const app = fetchHandler(honoApp().fetch, options);
      const { request } = await serve((incoming, response) => incoming.bytes().then(() => app(incoming, response)));
      expect(await request('/text', { body: 'signed' })).toMatchObject({ status: 200, text: 'signed' });
    });

    test('runs a Hono app', async () => {
      const { request } = await serveFetch(honoApp().fetch);
      expect(await request('/')).toMatchObject({
        text: 'Grüße',
        headers: { 'content-type': expect.stringMatching(/^text\/plain; ?charset=UTF-8$/), 'content-length': '7' },
      });
      expect(await request('/', { method: 'HEAD' })).toMatchObject({ status: 200, text: '' });
      const user = await request('/api/users/Ren%C3%A9?page=2');
      expect([user.text, user.headers['access-control-allow-origin']]).toEqual(['{"name":"René","page":"2"}', '*']);
      const headers = { 'if-none-match': user.headers.etag };
      expect((await request('/api/users/Ren%C3%A9?page=2', { headers })).status).toBe(304);
      expect(await request('/json', { body: '\ufeff{"a":1}' })).toMatchObject({ status: 201, text: '{"a":1}' });
      expect(await request('/cookies', { headers: { cookie: 'x=0; seen=1' } })).toMatchObject({
        status: 302,
        headers: { 'set-cookie': ['a=1; Path=/; Expires=Thu, 01 Jan 1970 00:00:00 GMT', 'b=2; Path=/'] },
      });
      expect((await request('/events')).text).toBe('data: tick\n\n');
      expect(JSON.parse((await request('/api/users/@team%2Fkit?from=caf%E9&page=2')).text)).toEqual({
        name: '@team/kit',
        page: '2',
      });
      expect((await request('/version')).text).toBe(version);
      expect((await request('/nowhere')).status).toBe(404);
    });

    test('gives Hono forms, and content without a length', async () => {
      const { request, open } = await serveFetch(honoApp().fetch);
      const form = new FormData();
      form.set('title', 'Été');
      form.set('file', new Blob(['content']), 'a b.txt');
      const encoded = new Response(form);
      const headers = { 'content-type': encoded.headers.get('content-type') };
      const body = Buffer.from(await encoded.arrayBuffer());
      expect((await request('/form', { body, headers })).text).toBe('Été a b.txt content');
      const call = open({ method: 'POST', path: '/json' });
      call.upload.end('[1]');
      expect(`${await buffer((await call.response).body)}`).toBe('[1]');
    });

    test('gives the URL, method and headers', async () => {
      const { request, server } = await serveFetch((request) =>
        Response.json([request instanceof Request, request.method, request.url, request.headers.get('host')]),
      );
      const host = 'a.test:8000';
      const origin = `${new URL(server.url).protocol}//${host}`;
      const headers = { [version === 'HTTP/1.1' ? 'host' : ':authority']: host };
      for (const path of ['/a%20b?c=d', '/a/../b/./c', `/{x}/"y"?q='z'`, '/?']) {
        const { text } = await request(path, { method: 'PATCH', headers });
        expect(JSON.parse(text)).toEqual([true, 'PATCH', new URL(origin + path).href, host]);
      }
    });

    test('streams both ways at once, with no cap', async () => {
      const { open } = await serveFetch((request) => new Response(request.body), { maxBodySize: 1000 });
      const call = open({ method: 'POST' });
      call.upload.write('first');
      const { body } = await call.response;
      await once(body, 'readable');
      const rest = randomBytes(3_000_000);
      call.upload.end(rest);
      expect((await buffer(body)).equals(Buffer.concat([encode('first'), rest]))).toBe(true);
    });

    test('holds text() and its like to maxBodySize, even where the app catches the error', async () => {
      const { request, open } = await serveFetch(honoApp().fetch, { maxBodySize: 1000 });
      const refusal = { status: 413, text: expect.stringContaining('maxBodySize') };
      expect(await request('/text', { body: 'x'.repeat(1001) })).toMatchObject(refusal);
      expect((await request('/text', { body: 'x'.repeat(1000) })).status).toBe(200);
      const call = open({
        method: 'POST',
        path: '/form',
        headers: { 'content-type': 'multipart/form-data; boundary=b' },
      });
      call.upload.write('x'.repeat(1001));
      expect((await call.response).status).toBe(413);
    });

    test('aborts the signal and cancels the body when the client leaves', async () => {
      const [aborted, cancelled] = [deferred(), deferred()];
      const { open } = await serveFetch(({ signal }) => {
        signal.addEventListener('abort', aborted.resolve);
        return new Response(new ReadableStream({ cancel: cancelled.resolve }));
      });
      const call = open();
      call.upload.end();
      expect((await call.response).status).toBe(200);
      call.cancel();
      await aborted;
      expect(await cancelled).toBeInstanceOf(Error);
    });

    test('reads an endless body of small chunks only as fast as the client takes it', async () => {
      let pulled = 0;
      const pull = (controller) => {
        pulled += 1000;
        controller.enqueue(new Uint8Array(1000));
      };
      const { open } = await serveFetch(() => new Response(new ReadableStream({ pull })));
      const call = open();
      call.upload.end();
      await once((await call.response).body, 'readable');
      let before;
      const hasStalled = () => {
        const isSame = before === pulled;
        before = pulled;
        return isSame;
      };
      await expect.poll(hasStalled, { interval: 100, timeout: 20_000 }).toBe(true);
      expect(pulled).toBeLessThan(32_000_000);
      call.cancel();
    });

    test('finishes a streamed response during a stop', async () => {
      const started = deferred();
      const { open, server } = await serveFetch(() => new Response(new ReadableStream({ start: started.resolve })));
      const call = open();
      call.upload.end();
      const { body } = await call.response;
      const stopped = server.stop();
      const controller = await started;
      for (let count = 0; count < 100; count++) controller.enqueue(encode('rope'));
      controller.close();
      expect(`${await buffer(body)}`).toBe('rope'.repeat(100));
      await stopped;
    });

    test('cancels an endless body for HEAD', async () => {
      const cancelled = deferred();
      const source = { pull: (controller) => controller.enqueue(encode('x')), cancel: cancelled.resolve };
      const { request } = await serveFetch(() => new Response(new ReadableStream(source)));
      const { status, headers } = await request('/', { method: 'HEAD' });
      expect([status, headers['content-length']]).toEqual([200, undefined]);
      await cancelled;
    });

    test('breaks the response off when its body fails', async () => {
      const [started, reported] = [deferred(), deferred()];
      const fn = () => new Response(new ReadableStream({ start: started.resolve }));
      const { open } = await serveFetch(fn, { onError: reported.resolve });
      const call = open();
      call.upload.end();
      const { body } = await call.response;
      (await started).error(new Error('broken'));
      await expect(buffer(body)).rejects.toThrow();
      expect((await reported).message).toBe('broken');
    });

    test('answers 500 and names what the function did wrong', async () => {
      const shared = new Response('once');
      const results = { '/nothing': undefined, '/text': 'text', '/error': Response.error(), '/shared': shared };
      const errors = [];
      const { request } = await serveFetch(async ({ url }) => results[new URL(url).pathname], {
        onError: (error) => errors.push(error.message),
      });
      expect((await request('/shared')).text).toBe('once');
      for (const path of Object.keys(results)) expect((await request(path)).status).toBe(500);
      const causes = ['not undefined', 'not "text"', 'Response.error()', 'has been read'];
      expect(errors).toEqual(causes.map((cause) => expect.stringContaining(cause)));
    });

    test('declines, keeps what earlier handlers set, and lets the function answer by itself', async () => {
      const handle = fetchHandler(({ url }, { response }) => {
        if (url.endsWith('/own')) response.end('own');
        const headers = { 'set-cookie': 'b=2', 'content-type': 'a/b' };
        return !url.endsWith('/no') && new Response(new Uint8Array([65]), { headers });
      }, options);
      const { request } = await serve((request, response) => {
        response.headers.addAll({ 'set-cookie': 'a=1', 'content-type': 'text/html' });
        return handle(request, response);
      });
      expect(await request('/')).toMatchObject({
        text: 'A',
        headers: { 'set-cookie': ['a=1', 'b=2'], 'content-type': 'a/b' },
      });
      expect([(await request('/no')).status, (await request('/own')).text]).toEqual([404, 'own']);
    });

    test('passes a request on with fetch(), and its decoded response back', async () => {
      const upstream = createServer(async (request, response) => {
        const content = gzipSync(`${request.method} ${await buffer(request)}`);
        response.writeHead(200, { 'content-encoding': 'gzip', 'content-length': content.length }).end(content);
      });
      onTestFinished(() => upstream.close().closeAllConnections());
      await once(upstream.listen(0, '127.0.0.1'), 'listening');
      const { request } = await serveFetch((request) => fetch(`http://127.0.0.1:${upstream.address().port}`, request));
      const { text, headers } = await request('/', { method: 'PUT', body: 'content' });
      expect([text, headers['content-encoding']]).toEqual(['PUT content', undefined]);
    });
  });

  describeCopiedResponses(options);

  test('the app sees the host and path that a handler before it has set', async () => {
    const app = fetchHandler(({ url, headers }) => Response.json([url, headers.get('host')]), options);
    const { url } = await startServer((request, response) =>
      app(request.serveAs('/b%20c?d').wrap({ authority: 'inner.test:81' }), response),
    );
    expect(await (await fetch(`${url}/a`)).json()).toEqual(['http://inner.test:81/b%20c?d', 'inner.test:81']);
  });

  test.each([
    ['TRACE / HTTP/1.1\r\nHost: a', /^HTTP\/1.1 501.*cannot have the method/s],
    ['delete / HTTP/1.1\r\nHost: a', /^HTTP\/1.1 501/],
    ['OPTIONS * HTTP/1.1\r\nHost: a', /^HTTP\/1.1 404/],
    ['GET / HTTP/1.1\r\nHost: 1.2.3.999', /^HTTP\/1.1 400.*Invalid host/s],
    ['GET / HTTP/1.1\r\nHost: %61dmin.test', /^HTTP\/1.1 400.*Invalid host/s],
    ['GET / HTTP/1.1\r\nHost: 127.1', /^HTTP\/1.1 400.*Invalid host/s],
    ['GET /caf\xc3\xa9 HTTP/1.1\r\nHost: A.test:80', /^HTTP\/1.1 200 Fine.*http:\/\/a.test\/caf%C3%A9$/s],
    ['GET //admin HTTP/1.1\r\nHost: [::1]:81', /http:\/\/\[::1\]:81\/admin$/],
    ['GET / HTTP/1.0', /http:\/\/127.0.0.1:\d+\/$/],
  ])('answers %j', async (head, expected) => {
    const handler = fetchHandler(({ url }) => new Response(url, { statusText: 'Fine' }), options);
    const server = await startServer({ handler, compliance: 'RFC9112,AMBIGUOUS_EMPTY_SEGMENT' });
    const client = await connectRaw(server.port);
    await client.send(`${head}\r\nConnection: close\r\n\r\n`);
    expect(await client.ended).toMatch(expected);
  });
}
