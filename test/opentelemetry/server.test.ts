import { once } from 'node:events';
import { context, propagation, SpanStatusCode, trace } from '@opentelemetry/api';
import { HttpError } from 'pierhead';
import { forwarded, reverseProxy, router, context as under } from 'pierhead/handlers';
import { instrument } from 'pierhead/opentelemetry';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { PROTOCOLS } from '../support/protocols.js';
import { connectRaw } from '../support/raw-client.js';
import { deferred, startServer } from '../support/servers.js';
import { fromCaller, newClient, record, treeOf } from './telemetry.js';

const end = (_request, response) => response.end();

describe.each(PROTOCOLS)('$name', ({ serve, version, isSecure }) => {
  const common = {
    'http.request.method': 'GET',
    'url.scheme': isSecure ? 'https' : 'http',
    'network.protocol.version': { 'HTTP/1.1': '1.1', 'HTTP/2.0': '2', 'HTTP/3.0': '3' }[version],
  };

  test.each([
    ['loopback', { 'client.address': '192.0.2.7', 'server.address': 'shop.test', 'server.port': 443 }, 'https'],
    ['10.0.0.0/8', { 'client.address': expect.stringMatching(/127\.0\.0\.1|::1/) }, common['url.scheme']],
  ])('behind forwarded that trusts %s, a span believes only a trusted proxy', async (proxy, expected, scheme) => {
    const { spans, metric } = record();
    const { request } = await serve(forwarded({ trustedProxies: [proxy], headers: 'Forwarded' }, end));
    await request('/', { headers: { forwarded: 'for=192.0.2.7;proto=https;host=shop.test' } });
    const [{ attributes }] = await spans(1);
    expect(attributes).toMatchObject({ ...expected, 'url.scheme': scheme });
    expect(attributes['network.peer.address']).toMatch(/127\.0\.0\.1|::1/);
    expect((await metric('http.server.request.duration')).dataPoints[0].attributes['url.scheme']).toBe(scheme);
  });

  test('a span has the name and attributes of the conventions, and a duration only the bounded ones', async () => {
    const { spans, metric } = record();
    const { request, server } = await serve(under({ path: '/api' }, router().get('/ships/:id', end)));
    await request('/api/ships/%C3%A9?page=2&sig=a&access_token=b', { headers: { 'user-agent': 'Test' } });
    for (const path of ['/api/ships/2', '/missing/1', '/missing/2']) await request(path);
    const [span, , missing] = await spans(4);
    const labels = { ...common, 'http.route': '/api/ships/:id', 'http.response.status_code': 200 };
    expect([span.name, missing.name, missing.status.code]).toEqual(['GET /api/ships/:id', 'GET', SpanStatusCode.UNSET]);
    expect(span.attributes).toEqual({
      ...labels,
      'url.path': '/api/ships/%C3%A9',
      'url.query': 'page=2&sig=REDACTED&access_token=REDACTED',
      'server.address': version === 'HTTP/1.1' ? '127.0.0.1' : 'localhost',
      'server.port': server.port,
      'client.address': expect.stringMatching(/127\.0\.0\.1|::1/),
      'network.peer.address': span.attributes['client.address'],
      'network.peer.port': expect.any(Number),
      'user_agent.original': 'Test',
    });
    const { descriptor, dataPoints } = await metric('http.server.request.duration');
    expect(dataPoints.map(({ attributes, value }) => [attributes, value.count])).toEqual([
      [labels, 2],
      [{ ...common, 'http.response.status_code': 404 }, 2],
    ]);
    expect([descriptor.unit, `${dataPoints[0].value.buckets.boundaries}`]).toEqual([
      's',
      '0.005,0.01,0.025,0.05,0.075,0.1,0.25,0.5,0.75,1,2.5,5,7.5,10',
    ]);
  });

  test('each trace runs through a reverse proxy that shares one connection, with its baggage', async () => {
    const { spans } = record();
    const back = await startServer(
      router().post('/:id', async (request, response) => {
        await request.text();
        trace.getTracer('test').startSpan('work').end();
        response.end(propagation.getBaggage(context.active()).getEntry('id').value);
      }),
    );
    const client = newClient({ protocols: ['h2c'], pool: { maxConnections: 1 } });
    const { request } = await serve(router().all('/*', reverseProxy({ upstreams: [back.url], client })));
    const ids = ['1', '2', '3'].map((digit) => digit.repeat(32));
    const send = (id) => request(`/${id}`, { body: 'x', headers: { ...fromCaller(id), baggage: `id=${id}` } });
    expect((await Promise.all(ids.map(send))).map(({ text }) => text)).toEqual(ids);
    const all = await spans(4 * ids.length);
    for (const id of ids) {
      expect(treeOf(all.filter((span) => span.spanContext().traceId === id))).toEqual([
        ['SERVER POST /*', ['CLIENT POST', ['SERVER POST /:id', ['INTERNAL work']]]],
      ]);
    }
  });

  test('a failure marks its span, which is active in onError, and a 4xx does not', async () => {
    const { spans } = record();
    const active = [];
    const handler = ({ path }) => Promise.reject(path === '/' ? new Error('Broken') : new HttpError(403));
    const { request } = await serve({ handler, onError: () => active.push(trace.getActiveSpan()) });
    for (const path of ['/', '/refused']) await request(path);
    const [failed, refused] = await spans(2);
    expect(failed).toMatchObject({
      status: { code: SpanStatusCode.ERROR },
      attributes: { 'http.response.status_code': 500, 'error.type': '500' },
      events: [{ name: 'exception', attributes: { 'exception.message': 'Broken' } }],
    });
    expect([refused.status.code, refused.events, refused.attributes['error.type']]).toEqual([0, [], undefined]);
    expect(active.map((span) => span.spanContext())).toEqual([failed.spanContext()]);
  });

  test('a request whose client leaves has an error type and no status', async () => {
    const { spans } = record();
    const arrived = deferred();
    const { open } = await serve(async ({ signal }) => {
      arrived.resolve();
      await once(signal, 'abort');
      signal.throwIfAborted();
    });
    const call = open();
    call.upload.end();
    await arrived;
    call.cancel();
    const [{ attributes }] = await spans(1);
    expect([attributes['error.type'], attributes['http.response.status_code']]).toEqual([
      expect.stringMatching(/^ERR_/),
      undefined,
    ]);
  });

  test('a refused request, an unknown method and a resumed request get one span each', async () => {
    const { spans, metric } = record();
    const { request } = await serve((request, response) =>
      request.continuation.isInitial ? request.suspend().resume() : response.end(),
    );
    await request('/', { method: 'MADEUP' });
    await request('/', { headers: { cookie: 'a'.repeat(20_000) } });
    const [odd, refused] = await spans(2);
    expect(odd).toMatchObject({
      name: 'HTTP',
      attributes: { 'http.request.method': '_OTHER', 'http.request.method_original': 'MADEUP' },
    });
    expect(refused.attributes['http.response.status_code']).toBe(431);
    expect(JSON.stringify(await metric('http.server.request.duration'))).not.toContain('MADEUP');
  });
});

const [{ serve }] = PROTOCOLS;

test.each([
  ['\x16\x03\x01 rubbish\r\n\r\n'],
  ['GET http://user:hunter2@a/?token=hunter2 HTTP/1.1\r\nHost: a\r\n\r\n'],
  ['POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\nzz\r\n'],
])('the refusal of %j is one span, without secrets', async (bytes) => {
  const { spans } = record();
  const client = await connectRaw((await startServer((request) => request.text())).port);
  await client.send(bytes);
  const [{ attributes }] = await spans(1);
  expect(attributes['http.response.status_code']).toBe(400);
  expect(JSON.stringify(attributes)).not.toContain('hunter2');
});

test('the known methods can be replaced', async () => {
  vi.stubEnv('OTEL_INSTRUMENTATION_HTTP_KNOWN_METHODS', 'PROPFIND, PUT');
  onTestFinished(vi.unstubAllEnvs);
  const { spans } = record();
  const { request } = await serve(end);
  for (const method of ['PROPFIND', 'GET']) await request('/', { method });
  expect((await spans(2)).map(({ name }) => name)).toEqual(['PROPFIND', 'HTTP']);
});

test('nothing is reported for an ignored request or after the stop, and nothing twice', async () => {
  instrument();
  const { spans, stop } = record({ ignoreIncoming: ({ path }) => path === '/health' });
  const { request } = await serve((_request, response) => response.end(`${trace.getActiveSpan()?.isRecording()}`));
  expect([(await request('/health')).text, (await request('/')).text]).toEqual(['undefined', 'true']);
  stop();
  expect((await request('/')).text).toBe('undefined');
  await spans(1);
  expect(() => instrument({ ignore() {} })).toThrow('ignore');
});
