import { HttpClient } from 'pierhead';
import { router } from 'pierhead/handlers';
import { register } from 'prom-client';
import { expect, onTestFinished, test } from 'vitest';
import { metrics, watchPools } from '../../examples/observability/prometheus.js';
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
  const app = await startServer(router().all('/', (_request, response) => response.end()));
  const admin = await startServer(metrics);
  for (const path of ['/', '/', '/missing']) await (await client.request(app.url + path)).text();
  const odd = await connectRaw(app.port);
  await odd.send('MADE-UP / HTTP/1.1\r\nHost: a\r\n\r\n');
  await expect.poll(() => register.metrics(), WAIT).toContain('method="other"');

  const response = await fetch(admin.url);
  expect(response.headers.get('content-type')).toContain('version=0.0.4');
  expect((await response.text()).split('\n')).toEqual(
    expect.arrayContaining([
      'http_server_request_duration_seconds_count{method="GET",route="/",status="200"} 2',
      'http_server_request_duration_seconds_count{method="GET",route="",status="404"} 1',
      'http_server_request_duration_seconds_count{method="other",route="/",status="200"} 1',
      'http_server_active_requests 1',
      'http_server_open_connections 3',
      `http_client_pool{origin="${app.url}",state="idle"} 1`,
    ]),
  );
});
