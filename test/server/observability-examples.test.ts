import { SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import { HttpClient } from 'pierhead';
import { register } from 'prom-client';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { traced } from '../../examples/observability/opentelemetry.js';
import { metrics, watchPools } from '../../examples/observability/prometheus.js';
import { PROTOCOLS } from '../support/protocols.js';
import { connectRaw } from '../support/raw-client.js';
import { startServer } from '../support/servers.js';

const WAIT = { timeout: 20_000 };

function newClient(options) {
  const client = new HttpClient(options);
  onTestFinished(() => client.close({ timeout: 0 }));
  return client;
}

test('Prometheus: a scrape shows requests, connections and pools', async () => {
  const client = newClient();
  watchPools(client);
  const app = await startServer((request, response) => request.path === '/' && response.end());
  const admin = await startServer(metrics);
  for (const path of ['/', '/', '/missing']) await (await client.request(app.url + path)).text();
  const odd = await connectRaw(app.port);
  await odd.send('MADE-UP / HTTP/1.1\r\nHost: a\r\n\r\n');
  await expect.poll(() => register.metrics(), WAIT).toContain('method="other"');

  const response = await fetch(admin.url);
  expect(response.headers.get('content-type')).toContain('version=0.0.4');
  expect((await response.text()).split('\n')).toEqual(
    expect.arrayContaining([
      'http_server_request_duration_seconds_count{method="GET",status="200"} 2',
      'http_server_request_duration_seconds_count{method="GET",status="404"} 1',
      'http_server_request_duration_seconds_count{method="other",status="200"} 1',
      'http_server_active_requests 1',
      'http_server_open_connections 3',
      `http_client_pool{origin="${app.url}",state="idle"} 1`,
    ]),
  );
});

const exporter = new InMemorySpanExporter();
new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();

describe.each(PROTOCOLS)('OpenTelemetry over $name', ({ serve }) => {
  beforeEach(() => exporter.reset());

  async function spans(count) {
    await expect.poll(() => exporter.getFinishedSpans().length, WAIT).toBe(count);
    return exporter.getFinishedSpans();
  }

  test('each trace runs from its caller through two servers, over one shared connection', async () => {
    const client = newClient({ protocols: ['h2c'], pool: { maxConnections: 1 } });
    const back = await startServer(traced((_request, response) => response.end()));
    const { request } = await serve(
      traced(async (request, response) => {
        await (await client.request(back.url + request.path)).text();
        trace.getTracer('test').startSpan('work').end();
        response.end();
      }),
    );
    const traceIds = ['1', '2', '3', '4'].map((digit) => digit.repeat(32));
    const caller = 'c'.repeat(16);
    await Promise.all(traceIds.map((id) => request(`/${id}`, { headers: { traceparent: `00-${id}-${caller}-01` } })));

    const all = await spans(4 * traceIds.length);
    for (const id of traceIds) {
      const treeBelow = (parent) =>
        all
          .filter((span) => span.spanContext().traceId === id && span.parentSpanContext.spanId === parent)
          .map((span) => [SpanKind[span.kind], span.attributes['url.path'], ...treeBelow(span.spanContext().spanId)])
          .sort();
      const path = `/${id}`;
      expect(treeBelow(caller)).toEqual([
        ['SERVER', path, ['CLIENT', undefined, ['SERVER', path]], ['INTERNAL', undefined]],
      ]);
    }
  });

  test('a handler that throws marks its span', async () => {
    const { request } = await serve({ handler: traced(() => Promise.reject(new Error('Broken'))), onError() {} });
    await request();
    expect((await spans(1))[0]).toMatchObject({
      status: { code: SpanStatusCode.ERROR },
      attributes: { 'http.response.status_code': 500, 'error.type': '500' },
      events: [{ name: 'exception', attributes: { 'exception.message': 'Broken' } }],
    });
  });
});
