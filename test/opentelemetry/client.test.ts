import { SpanStatusCode, trace } from '@opentelemetry/api';
import { upstreams } from 'pierhead';
import { createFetch } from 'pierhead/fetch';
import { reverseProxy, webSocket } from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../support/protocols.js';
import { deferred, startServer } from '../support/servers.js';
import { newClient, record } from './telemetry.js';

const summaryOf = ({ attributes }) =>
  ['http.request.resend_count', 'http.response.status_code', 'error.type'].map((name) => attributes[name]);
const end = (_request, response) => response.end();

describe.each([
  ['http/1.1', '1.1'],
  ['h2c', '2'],
])('%s', (protocol, version) => {
  const clientWith = (options) => newClient({ protocols: [protocol], ...options });

  test('a span has the attributes of the conventions, and no secret', async () => {
    const { spans, metric } = record();
    const { port } = await startServer(end);
    const query = 'a=1&X-Amz-Credential=hunter2&AWSAccessKeyId=hunter2&code=hunter2&zipcode=2';
    await (await clientWith().request(`http://me:hunter2@127.0.0.1:${port}/x?${query}`)).text();
    const [{ name, attributes }] = await spans(1, 'CLIENT');
    const labels = {
      'http.request.method': 'GET',
      'server.address': '127.0.0.1',
      'server.port': port,
      'http.response.status_code': 200,
      'network.protocol.version': version,
    };
    expect([name, attributes]).toEqual([
      'GET',
      {
        ...labels,
        'url.full': `http://127.0.0.1:${port}/x?${query.replaceAll('hunter2', 'REDACTED')}`,
        'network.peer.address': '127.0.0.1',
        'network.peer.port': port,
      },
    ]);
    expect((await metric('http.client.request.duration')).dataPoints.map((point) => point.attributes)).toEqual([
      labels,
    ]);
  });

  test.each([
    ['request', (client, url) => client.request(url)],
    ['fetch', (client, url) => createFetch(client)(url)],
  ])('each redirect and retry of %s is a span that its server continues', async (_name, send) => {
    const { spans } = record();
    const answers = [(response) => response.redirect('/b'), (response) => response.sendError(503)];
    const { url } = await startServer((_request, response) => (answers.shift() ?? (() => response.end()))(response));
    const client = clientWith({ retry: { limit: 1, delay: 1 } });
    const parent = await trace.getTracer('test').startActiveSpan('parent', async (span) => {
      await (await send(client, url)).text();
      return span.spanContext().spanId;
    });
    const sent = await spans(3, 'CLIENT');
    expect(sent.map(summaryOf)).toEqual([
      [undefined, 302, undefined],
      [1, 503, '503'],
      [2, 200, undefined],
    ]);
    expect(sent.map((span) => span.parentSpanContext.spanId)).toEqual([parent, parent, parent]);
    const parents = (await spans(3, 'SERVER')).map((span) => span.parentSpanContext.spanId);
    expect(parents).toEqual(sent.map((span) => span.spanContext().spanId));
  });

  test("a WebSocket's spans end with its handshake", async () => {
    const { spans } = record();
    const { url } = await startServer(webSocket({}, () => {}));
    await clientWith().webSocket(url);
    const status = protocol === 'h2c' ? 200 : 101;
    expect((await spans(2)).map(summaryOf)).toEqual(Array(2).fill([undefined, status, undefined]));
  });

  test('a timeout is an error, and a cancellation is none', async () => {
    const { spans } = record();
    const { url } = await startServer((request, response) => void (request.path === '/body' && response.write('a')));
    const client = clientWith();
    await expect(client.request(url, { timeout: 20 })).rejects.toThrow();
    await expect(client.request(url, { signal: AbortSignal.timeout(20) })).rejects.toThrow();
    (await client.request(`${url}/body`)).body.cancel();
    const controller = new AbortController();
    await client.request(`${url}/body`, { signal: controller.signal });
    controller.abort();
    expect((await spans(4, 'CLIENT')).map((span) => [span.status.code, ...summaryOf(span).slice(1)])).toEqual([
      [SpanStatusCode.ERROR, undefined, 'ERR_REQUEST_TIMEOUT'],
      [SpanStatusCode.ERROR, undefined, 'TimeoutError'],
      [SpanStatusCode.UNSET, 200, undefined],
      [SpanStatusCode.UNSET, 200, undefined],
    ]);
  });
});

test('a request that is sent again after its connection was lost gets a second span', async () => {
  const { spans } = record();
  let count = 0;
  const { url } = await startServer((_request, response) => (++count === 2 ? response.abort() : response.end()));
  const client = newClient();
  for (const _ of [1, 2]) await (await client.request(url)).text();
  expect((await spans(3, 'CLIENT')).slice(1).map(summaryOf)).toEqual([
    [undefined, undefined, expect.stringMatching(/^ERR_/)],
    [1, 200, undefined],
  ]);
});

test("a proxy counts its tries across endpoints, and drops the state of a visitor's invalid trace", async () => {
  const { spans } = record();
  const gone = await startServer(end);
  const dead = gone.url;
  const live = await startServer(({ headers }, response) => response.json(headers.contains('tracestate')));
  await gone.stop();
  const { request } = await PROTOCOLS[0].serve({
    handler: reverseProxy({ upstreams: [dead, live.url] }),
    onError() {},
  });
  const headers = { traceparent: 'nonsense', tracestate: 'a=1' };
  for (const _ of [1, 2]) expect((await request('/', { headers })).text).toBe('false');
  const sent = (await spans(3, 'CLIENT')).map((span) => [span.attributes['url.full'], ...summaryOf(span)]);
  expect(sent).toContainEqual([`${dead}/`, undefined, undefined, expect.stringMatching(/^ERR_/)]);
  expect(sent).toContainEqual([`${live.url}/`, 1, 200, undefined]);
});

test('health checks and ignored requests have no span and no traceparent', async () => {
  const { spans } = record({ ignoreOutgoing: ({ target }) => target === '/ignored' });
  const [seen, checked] = [{}, deferred()];
  const { url } = await startServer(({ path, headers }, response) => {
    seen[path] = headers.contains('traceparent');
    if (path === '/health') checked.resolve();
    response.end();
  });
  const api = upstreams({ endpoints: [url], healthCheck: { path: '/health', interval: 20 } });
  const client = newClient({ origins: { 'http://api': { upstreams: api } } });
  for (const path of ['/ignored', '/traced']) await (await client.request(`http://api${path}`)).text();
  await checked;
  expect(seen).toEqual({ '/health': false, '/ignored': false, '/traced': true });
  await spans(1, 'CLIENT');
});

test('a request in flight at the stop still ends its span', async () => {
  const { spans, stop } = record();
  const { url } = await startServer((_request, response) => response.end(stop()));
  await (await newClient().request(url)).text();
  await spans(2);
});
