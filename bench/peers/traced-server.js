// A server that records every span and duration and exports none, on the stack that the first argument names.
// For /relay it calls itself, with its stack's own client.
import { createRequire } from 'node:module';
import { text } from 'node:stream/consumers';
import { metrics } from '@opentelemetry/api';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { BatchSpanProcessor, NodeTracerProvider } from '@opentelemetry/sdk-trace-node';
import { listenWithNode, listenWithPierhead, serveStack } from '../support/listen.js';

const exporter = { export: (_spans, done) => done({ code: 0 }), async shutdown() {} };
new NodeTracerProvider({ spanProcessors: [new BatchSpanProcessor(exporter)] }).register();
metrics.setGlobalMeterProvider(new MeterProvider({ readers: [new MetricReader()] }));

await serveStack({
  async pierhead() {
    (await import('pierhead/opentelemetry')).instrument();
    const client = new (await import('pierhead')).HttpClient();
    const port = await listenWithPierhead(
      (await import('pierhead/handlers'))
        .router()
        .get('/ships/:id', (_request, response) => response.end('Kittiwake'))
        .get('/relay', async (_request, response) => {
          response.end(await (await client.request(`http://127.0.0.1:${port}/ships/7`)).text());
        }),
    );
    return port;
  },

  async 'node:http'() {
    new (await import('@opentelemetry/instrumentation-http')).HttpInstrumentation();
    // The instrumentation patches what is required.
    const http = createRequire(import.meta.url)('node:http');
    if (!http.get.__wrapped) throw new Error('node:http is not instrumented');
    const port = await listenWithNode((req, res) => {
      if (req.url !== '/relay') res.end('Kittiwake');
      else http.get(`http://127.0.0.1:${port}/ships/7`, async (answer) => res.end(await text(answer)));
    });
    return port;
  },
});
