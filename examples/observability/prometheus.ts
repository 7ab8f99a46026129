// Prometheus metrics for the servers of this process and for one client. Serve `metrics` on a private port.
import { subscribe } from 'node:diagnostics_channel';
import { type HandlerFunction, type HttpClient, HttpHeader, HttpMethod, type ServerChannels } from 'pierhead';
import { Counter, Gauge, Histogram, register } from 'prom-client';

const KNOWN_METHODS = new Set<string>(Object.values(HttpMethod));

const durations = new Histogram({
  name: 'http_server_request_duration_seconds',
  help: 'From the head of a request until its response has left.',
  labelNames: ['method', 'route', 'status'],
});
const active = new Gauge({ name: 'http_server_active_requests', help: 'Requests in flight.' });
const connections = new Gauge({ name: 'http_server_open_connections', help: 'Open connections.' });
const refused = new Counter({ name: 'http_server_refused_connections_total', help: 'Sockets that never got to HTTP.' });

subscribe('pierhead:server:request:start', () => active.inc());
subscribe('pierhead:server:request:end', (message) => {
  const { request, response, error, duration } = message as ServerChannels['pierhead:server:request:end'];
  // Each value of a label is a series for good, so a client must not be able to make up new ones.
  const method = KNOWN_METHODS.has(request.method) ? request.method : 'other';
  durations.observe(
    { method, route: request.route ?? '', status: error ? 'aborted' : response.status },
    duration / 1000,
  );
  active.dec();
});
subscribe('pierhead:server:connection:open', () => connections.inc());
subscribe('pierhead:server:connection:close', () => connections.dec());
subscribe('pierhead:server:connection:error', () => refused.inc());

/** Reads the pools of `client` at each scrape, and so costs its requests nothing. */
export function watchPools(client: HttpClient): void {
  new Gauge({
    name: 'http_client_pool',
    help: 'Connections that are active, idle or being opened, and queued requests.',
    labelNames: ['origin', 'state'],
    collect() {
      this.reset();
      for (const { origin, pool } of client.destinations) {
        for (const state of ['active', 'idle', 'pending', 'queued'] as const) {
          this.set({ origin: origin.href, state }, pool[`${state}Count`]);
        }
      }
    },
  });
}

export const metrics: HandlerFunction = async (_request, response) => {
  response.headers.put(HttpHeader.CONTENT_TYPE, register.contentType);
  response.end(await register.metrics());
};
