import { once } from 'node:events';
import { gunzipSync } from 'node:zlib';
import { compress, HttpError, middleware, NO_HANDLER, router, Server, sequence } from 'pierhead';
import { errorHandler, sessions } from 'pierhead/handlers';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { PROTOCOLS } from '../support/protocols.js';

const passOn = middleware((request, response, next) => next(request, response));

function recorder(name, calls) {
  return {
    handle: (_request, response) => response.end(name),
    start: () => calls.push(`start ${name}`),
    stop: () => calls.push(`stop ${name}`),
    dump: () => name,
  };
}

function collectWarnings() {
  const warnings = [];
  const spy = vi.spyOn(process, 'emitWarning').mockImplementation((message) => void warnings.push(message));
  onTestFinished(() => spy.mockRestore());
  return warnings;
}

describe('the life cycle', () => {
  test("keeps the handler's start, stop and dump", async () => {
    const calls = [];
    const timed = middleware(function timed(request, response, next) {
      return next(request, response);
    });
    const server = new Server({ handler: timed(passOn(recorder('app', calls))) });
    await server.start();
    expect(server.dump()).toMatch(/timed started.*middleware started.*app/s);
    await server.stop();
    expect(calls).toEqual(['start app', 'stop app']);
  });

  test('starts what a middleware owns once, and stops it after the last of its handlers', async () => {
    const calls = [];
    const shared = middleware((request, response, next) => next(request, response), {
      components: [recorder('store', calls)],
    });
    const server = new Server({ handler: sequence(shared(recorder('a', calls)), shared(recorder('b', calls))) });
    await server.start();
    await server.stop();
    expect(calls).toEqual(['start store', 'start a', 'start b', 'stop b', 'stop a', 'stop store']);
  });

  test('refuses what is not a function, a handler or an option', () => {
    expect(() => middleware({})).toThrow('must be a function');
    expect(() => middleware(() => {}, { nmae: 'a' })).toThrow('Did you mean "name"');
    expect(() => passOn(undefined)).toThrow('A handler must be');
  });
});

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  const FORGETFUL = {
    'drops the result': (request, response, next) => void next(request, response),
    'awaits the result': async (request, response, next) => void (await next(request, response)),
    'drops the result after an await': async (request, response, next) => {
      await null;
      next(request, response);
    },
    'calls next from a callback': (request, response, next) => void setImmediate(() => next(request, response)),
  };

  test.each(Object.keys(FORGETFUL))('a middleware that %s loses no decline and no error', async (name) => {
    const answers = {
      '/declines': () => false,
      '/declines-later': async () => false,
      '/throws': () => {
        throw new HttpError(409);
      },
      '/rejects': () => Promise.reject(new HttpError(410)),
      '/returns': async () => new Response(null, { status: 202 }),
    };
    const { request } = await serve(middleware(FORGETFUL[name])(({ path }) => answers[path]()));
    const statuses = [];
    for (const path of Object.keys(answers)) statuses.push((await request(path)).status);
    expect(statuses).toEqual([404, 404, 409, 410, 202]);
  });

  test('a middleware can answer a decline or an error by itself', async () => {
    const onError = vi.fn();
    const rescue = middleware(async (request, response, next) => {
      try {
        if ((await next(request, response)) === false) response.end('declined');
      } catch {
        response.end('caught');
      }
    });
    const handler = rescue(async ({ path }) => path === '/fails' && Promise.reject(new Error('No')));
    const { request } = await serve({ handler, onError });
    expect([(await request('/')).text, (await request('/fails')).text]).toEqual(['declined', 'caught']);
    expect(onError).not.toHaveBeenCalled();
  });

  test('next() without arguments names the mistake', async () => {
    const onError = vi.fn();
    const { request } = await serve({ handler: middleware((_a, _b, next) => next())(() => false), onError });
    expect((await request()).status).toBe(500);
    expect(onError.mock.calls[0][0].message).toContain('next(request, response)');
  });

  test('commit listeners see the response that is sent, an error page too, and the newest runs first', async () => {
    const stamp = (name) =>
      middleware((request, response, next) => {
        response.addCommitListener((sent) => sent.headers.add('X-Stamp', `${name}${sent.status}`));
        return next(request, response);
      });
    const app = (request, response) => {
      if (request.path === '/throws') throw new Error('No');
      if (request.path === '/contradicts') response.headers.put('Content-Length', 9);
      return request.path !== '/declines' && response.end('ok');
    };
    const { request } = await serve({ handler: stamp('a')(stamp('b')(app)), onError() {} });
    const stamps = [];
    for (const path of ['/', '/throws', '/contradicts', '/declines'])
      stamps.push((await request(path)).headers['x-stamp']);
    expect(stamps).toEqual(['b200, a200', 'b500, a500', 'b500, a500', 'b404, a404']);
  });

  test('sent() tells a completion listener how the exchange ended', async () => {
    const target = new EventTarget();
    const observe = middleware((request, response, next) => {
      request.addCompletionListener(() => target.dispatchEvent(new CustomEvent('sent', { detail: response.sent() })));
      return next(request, response);
    });
    const { request } = await serve(observe(({ path }, response) => path === '/' && response.end('rope')));
    const sentFor = async (path) => (await Promise.all([once(target, 'sent'), request(path)]))[0][0].detail;
    expect(await sentFor('/')).toMatchObject({ status: 200, bytesWritten: 4, error: undefined, isReplaced: false });
    expect(await sentFor('/missing')).toMatchObject({ status: 404, error: NO_HANDLER, isReplaced: true });
  });

  test('fail() answers from a callback, and only an exposed 5xx shows its message', async () => {
    const { request } = await serve({
      handler: ({ path }, response) =>
        void setImmediate(() => response.fail(new HttpError(503, 'Low tide', { expose: path === '/exposed' }))),
      onError() {},
    });
    expect((await request('/exposed')).text).toContain('Low tide');
    expect((await request('/')).text).toBe('503 Service Unavailable\n');
  });

  test('unwrap() is the same for every copy, and enterContext() checks its path', async () => {
    const { request } = await serve((request, response) => {
      const inner = request.wrap({ method: 'PUT' }).enterContext('/shop');
      expect(() => request.enterContext('/sho')).toThrow('is not within');
      response.json([inner.unwrap() === request, inner.contextPath, inner.pathInContext]);
    });
    expect((await request('/shop/rope')).text).toBe('[true,"/shop","/rope"]');
  });

  test("idleTimeout is the server's until the request sets its own", async () => {
    const { request } = await serve((request, response) => {
      const before = request.idleTimeout;
      request.setIdleTimeout(90_000);
      response.json([before, request.wrap({}).idleTimeout]);
    });
    expect((await request()).text).toBe('[75000,90000]');
  });

  describe('a returned value', () => {
    test.each([
      ['returned', () => new Response('x', { status: 201, headers: { 'x-a': 'b' } })],
      ['resolved', async () => new Response('x', { status: 201, headers: { 'x-a': 'b' } })],
      ['of an object', { handle: () => new Response('x', { status: 201, headers: { 'x-a': 'b' } }) }],
      ['of a route', router().get('/', async () => new Response('x', { status: 201, headers: { 'x-a': 'b' } }))],
    ])('is sent if it is a Response: %s', async (_, handler) => {
      const { request } = await serve(handler);
      expect(await request()).toMatchObject({ status: 201, text: 'x', headers: { 'x-a': 'b', 'content-length': '1' } });
    });

    test.each([
      ['a handler', (answer) => answer],
      ['a middleware', (answer) => middleware(answer)(() => false)],
    ])('of %s goes through the wrappers around it', async (_, wrap) => {
      const answer = async (request) => {
        (await request.session()).set('a', 1);
        return new Response('rope '.repeat(1000));
      };
      const { request } = await serve(compress({}, sessions({}, wrap(answer))));
      const { headers, bytes } = await request('/', { headers: { 'accept-encoding': 'gzip' } });
      expect(headers['set-cookie']).toHaveLength(1);
      expect(gunzipSync(bytes).toString()).toBe('rope '.repeat(1000));
    });

    test('of an error renderer is sent if it is a Response', async () => {
      const render = async ({ status }) => new Response('Adrift', { status });
      const { request } = await serve(errorHandler({ render }, () => false));
      expect(await request()).toMatchObject({ status: 404, text: 'Adrift' });
    });

    test('gives 500 if it is a Response that has been read', async () => {
      const shared = new Response('once');
      const onError = vi.fn();
      const { request } = await serve({ handler: () => shared, onError });
      expect([(await request()).status, (await request()).status]).toEqual([200, 500]);
      expect(onError.mock.calls[0][0].message).toContain('clone()');
    });

    test.each([
      [{ hello: 'world' }, 'response.json(value)'],
      [[1], 'response.json(value)'],
      ['text', 'response.end(text)'],
    ])('gives one warning if it is %j, and the response can still end', async (value, fix) => {
      const warnings = collectWarnings();
      const handler = async (_request, response) => {
        setImmediate(() => response.end(`${warnings.length}`));
        return value;
      };
      const { request } = await serve(passOn(router().get('/', handler)));
      expect([(await request()).text, (await request()).text]).toEqual(['1', '1']);
      expect(warnings[0]).toContain(fix);
    });

    test('gives no warning once the response has begun, or if it is a timer', async () => {
      const warnings = collectWarnings();
      const app = async (request, response) => {
        if (request.path === '/timer') return setTimeout(() => response.end(), 1);
        (await request.session()).set('a', 1);
        response.end();
        return {};
      };
      const { request } = await serve(sessions({}, app));
      expect([(await request('/timer')).status, (await request()).status]).toEqual([200, 200]);
      expect(warnings).toEqual([]);
    });
  });
});
