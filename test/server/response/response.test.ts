import { once } from 'node:events';
import { HttpError } from 'pierhead';
import { context, errorHandler, sequence } from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../../support/protocols.js';
import { deferred, startServer } from '../../support/servers.js';

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  test('json() sets a type unless there is one', async () => {
    const { request } = await serve((request, response) => {
      if (request.path === '/own') response.headers.put('content-type', 'application/ld+json');
      expect(() => response.json(undefined)).toThrow('JSON cannot express undefined');
      response.json({ a: 'é' });
    });
    expect(await request()).toMatchObject({ text: '{"a":"é"}', headers: { 'content-type': 'application/json' } });
    expect((await request('/own')).headers['content-type']).toBe('application/ld+json');
  });

  test('setCookie() writes every attribute, and replaces its namesake', async () => {
    const { request } = await serve((_request, response) => {
      response.setCookie('a', 'old');
      response.setCookie('a', '', { path: '/x', maxAge: 0 });
      response.setCookie('a', 'new');
      const flags = { httpOnly: true, secure: true, partitioned: true, sameSite: 'None', priority: 'High' };
      response.setCookie('b', '1', { domain: 'a.test', maxAge: 1500, expires: new Date(0), ...flags });
      response.end();
    });
    expect((await request()).headers['set-cookie']).toEqual([
      'a=; Path=/x; Max-Age=0',
      'a=new; Path=/',
      'b=1; Path=/; Domain=a.test; Max-Age=2; Expires=Thu, 01 Jan 1970 00:00:00 GMT; HttpOnly; Secure; SameSite=None; Partitioned; Priority=High',
    ]);
  });

  test('redirect() resolves and encodes its location', async () => {
    const { request } = await serve((request, response) => response.redirect(request.query.get('to')));
    const expected = {
      next: '/a/next',
      '../up?x=1#top': '/up?x=1#top',
      '?page=2': '/a/b?page=2',
      '/café au lait/100%/%41': '/caf%C3%A9%20au%20lait/100%25/%41',
      '/x\r\nSet-Cookie: a=b': '/x%0D%0ASet-Cookie:%20a=b',
      '/.//other.test': '/other.test',
      '/\\other.test': '/%5Cother.test',
      '/\t/other.test': '/%09/other.test',
      '//other.test/é': '//other.test/%C3%A9',
      '//other.test:80/': '//other.test:80/',
      'https://bücher.test/ä': 'https://xn--bcher-kva.test/%C3%A4',
    };
    for (const [to, location] of Object.entries(expected)) {
      expect(await request(`/a/b?to=${encodeURIComponent(to)}`)).toMatchObject({ status: 302, headers: { location } });
    }
    expect((await request('/?to=x', { body: '' })).status).toBe(303);
  });

  describe('error pages', () => {
    test('come in the type that the client accepts, escaped', async () => {
      const { request } = await serve((_request, response) => response.sendError(403, '<b>"no"</b>'));
      const ask = (accept) => request('/', { headers: { accept } });
      const html = await ask('text/html,application/xml;q=0.9,*/*;q=0.8');
      expect(html).toMatchObject({ status: 403, headers: { 'content-type': 'text/html; charset=utf-8' } });
      expect(html.text).toContain('<p>&lt;b&gt;&quot;no&quot;&lt;/b&gt;</p>');
      const problem = { status: 403, title: 'Forbidden', detail: '<b>"no"</b>' };
      expect(JSON.parse((await ask('*/*, application/json')).text)).toEqual(problem);
      for (const accept of ['*/*', 'image/png']) expect((await ask(accept)).text).toBe('403 Forbidden\n<b>"no"</b>\n');
    });

    test.each(['text/html', 'application/json', 'text/plain'])('hide the cause of a 5xx in %s', async (accept) => {
      const handler = (request, response) =>
        request.path === '/sent' ? response.sendError(502, 'secret') : Promise.reject(new Error('secret'));
      const { request } = await serve({ handler, onError() {} });
      for (const path of ['/sent', '/thrown']) {
        const { text, headers } = await request(path, { headers: { accept } });
        expect(headers['content-type']).toContain(accept);
        expect(text).toMatch(/50[02]/);
        expect(text).not.toMatch(/secret|\.ts/);
      }
    });

    test('keep the headers that still hold', async () => {
      const given = {
        'www-authenticate': 'Basic',
        'access-control-allow-origin': '*',
        etag: '"1"',
        'content-length': 1,
      };
      const handler = (request, response) => {
        response.headers.addAll(given);
        if (request.path === '/sent') return response.sendError(401);
        throw request.path === '/refused' ? new HttpError(401) : new Error('crash');
      };
      const { request } = await serve({ handler, onError() {} });
      const kept = async (path) => {
        const { headers } = await request(path);
        return Object.keys(given).filter((name) => headers[name] === `${given[name]}`);
      };
      expect(await kept('/sent')).toEqual(['www-authenticate', 'access-control-allow-origin']);
      expect(await kept('/refused')).toEqual(['www-authenticate', 'access-control-allow-origin']);
      expect(await kept('/crash')).toEqual(['access-control-allow-origin']);
    });

    test('sendError() breaks off a response that has begun', async () => {
      const { request } = await serve(async (_request, response) => {
        await response.write('half');
        response.sendError(500);
      });
      await expect(request()).rejects.toThrow();
    });

    test('can be replaced, for 404, sendError, what is thrown and timeouts', async () => {
      const causes = [];
      const render = async ({ status, message, cause }, request, response) => {
        causes.push(cause.message);
        await new Promise(setImmediate);
        response.end(`${status} ${request.path} ${message}`);
      };
      const app = async (request, response) => {
        if (request.path === '/sent') return response.sendError(409, 'taken');
        if (request.path === '/thrown') throw new Error('secret');
        return request.path === '/stalled' && request.bytes();
      };
      const { request } = await serve({ handler: errorHandler({ render }, app), onError() {} });
      expect(await request('/none')).toMatchObject({ status: 404, text: '404 /none undefined' });
      expect(await request('/sent')).toMatchObject({ status: 409, text: '409 /sent taken' });
      expect(await request('/thrown')).toMatchObject({ status: 500, text: '500 /thrown undefined' });
      expect(causes).toEqual(['Not Found', 'taken', 'secret']);

      const { open } = await serve({ handler: errorHandler({ render }, app), idleTimeout: 500 });
      const call = open({ method: 'POST', path: '/stalled' });
      const { status, body } = await call.response;
      expect([status, `${await once(body, 'data')}`]).toEqual([
        408,
        expect.stringMatching(/^408 \/stalled .*idleTimeout/),
      ]);
    });

    test('fall back to the outer page, then to the built-in one', async () => {
      const errors = [];
      const pageFor = (wanted, text) => ({
        render({ status }, _request, response) {
          if (status === 418) throw new Error('no template');
          if (status === 423) return response.sendError(423, 'again');
          return status === wanted && response.end(text);
        },
      });
      const app = (request, response) => response.sendError(Number(request.pathInContext.slice(1)));
      const inner = context({ path: '/in' }, errorHandler(pageFor(401, 'inner'), app));
      const handler = errorHandler(pageFor(402, 'outer'), sequence(inner, app));
      const { request } = await serve({ handler, onError: (error) => errors.push(error.message) });
      const texts = [];
      for (const path of ['/in/401', '/in/402', '/in/403', '/401', '/418', '/423'])
        texts.push((await request(path)).text);
      const builtIn = ['403 Forbidden\n', '401 Unauthorized\n', expect.stringMatching(/^418/), '423 Locked\nagain\n'];
      expect(texts).toEqual(['inner', 'outer', ...builtIn]);
      expect(errors).toEqual(['no template']);
    });
  });

  describe('server-sent events', () => {
    test('are framed so that no data can pass for a field', async () => {
      const { request } = await serve(async (_request, response) => {
        const events = response.eventStream();
        expect(() => events.send({ id: '1\ndata: x' })).toThrow('one line');
        await events.send({ event: 'tick', id: `${events.lastEventId}+`, retry: 5, data: ' é\r\n\nid: 9\rz' });
        await events.comment('a\nb');
        events.close();
        await events.send({ data: 'late' });
      });
      expect(await request('/', { headers: { 'last-event-id': '7' } })).toMatchObject({
        headers: { 'content-type': 'text/event-stream' },
        text: 'event: tick\nid: 7+\nretry: 5\ndata:  é\ndata: \ndata: id: 9\ndata: z\n\n: a\n: b\n\n',
      });
    });

    test('of a long burst all arrive, in order, however the response ends', async () => {
      const numbers = Array.from({ length: 5000 }, (_, index) => index);
      const { request } = await serve(async (request, response) => {
        const events = response.eventStream({ maxBufferedSize: 10_000 });
        for (const number of numbers) await events.send({ data: `${number}` });
        if (request.path === '/close') events.close();
        else response.end();
      });
      const expected = numbers.map((number) => `data: ${number}\n\n`).join('');
      for (const path of ['/close', '/end']) expect((await request(path)).text === expected).toBe(true);
    });

    test('have a heartbeat, and close when the client leaves', async () => {
      const closed = deferred();
      const { open } = await serve((_request, response) =>
        closed.resolve(response.eventStream({ heartbeat: 5 }).closed),
      );
      const call = open();
      expect(`${await once((await call.response).body, 'data')}`).toMatch(/^:\n\n/);
      call.cancel();
      await closed;
    });

    test('end when the server stops, and at once for HEAD', async () => {
      const { open, request, server } = await serve((_request, response) => response.eventStream());
      expect((await request('/', { method: 'HEAD' })).headers['content-type']).toBe('text/event-stream');
      const { body } = await open().response;
      await Promise.all([once(body.resume(), 'end'), server.stop({ timeout: 120_000 })]);
    });

    test('do not pile up behind a client that does not read', async () => {
      const failure = deferred();
      const { open } = await serve(async (request, response) => {
        request.addCompletionListener(failure.resolve);
        const events = response.eventStream({ maxBufferedSize: 500_000 });
        for (let count = 0; events.isOpen && count < 1000; count++) {
          events.send({ data: 'x'.repeat(100_000) });
          await new Promise(setImmediate);
        }
      });
      open().response.then(({ body }) => body.on('error', () => {}), failure.reject);
      expect((await failure).message).toContain('maxBufferedSize (500000 bytes)');
    });
  });
});

test.each([
  [['a b', '1'], 'must be a token'],
  [['a', 'x;Secure'], 'index 1'],
  [['a', 'é'], 'encodeURIComponent'],
  [['a', 'x'.repeat(4096)], '4096 bytes'],
  [['a', '1', { path: '/;Domain=b' }], 'path'],
  [['a', '1', { domain: 'a.test:80' }], 'domain'],
  [['a', '1', { maxAge: Number.POSITIVE_INFINITY }], 'maxAge'],
  [['a', '1', { expires: new Date(Number.NaN) }], 'valid Date'],
  [['a', '1', { httponly: true }], 'Did you mean "httpOnly"'],
  [['a', '1', { sameSite: 'None' }], 'needs secure'],
  [['a', '1', { partitioned: true }], 'needs secure'],
  [['__Secure-a', '1'], 'needs secure'],
  [['__Host-a', '1', { secure: true, path: '/x' }], 'no path but'],
])('setCookie() refuses case %#: %s', async (args, message) => {
  const error = deferred();
  const { url } = await startServer({ handler: (_, response) => response.setCookie(...args), onError: error.resolve });
  expect((await fetch(url)).status).toBe(500);
  expect((await error).message).toContain(message);
});
