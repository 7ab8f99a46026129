// The ways into Pierhead. Each test file in this folder holds one property, and runs it on each way over each version
// of HTTP. A new feature that carries requests adds a row here. Child processes load this file, so it needs no Vitest.
import { HttpClient, upstreams } from 'pierhead';
import { createFetch } from 'pierhead/fetch';
import { cache, reverseProxy } from 'pierhead/handlers';
import { nodeHandler } from 'pierhead/node';
import { asFetchHandler, asHandler, asListener, onAdapter, onNode, onServer } from './hosts.js';

export const clientFor = ({ protocol, tls }, options) =>
  new HttpClient({ protocols: [protocol], ...(tls && { tls: { ca: tls.cert } }), ...options });

/** Serves `handler` behind `guard`, and takes `parts` down with it. */
async function guarded(handler, wire, guard = (inner) => inner, parts = []) {
  const server = await onServer(guard(handler), wire);
  return { ...server, destroy: () => Promise.all([server, ...parts].map((part) => part.destroy())) };
}

/** Two endpoints for one server, so that each request has another to be sent to by mistake. */
const groupAt = (url) => upstreams({ endpoints: [{ url, address: '127.0.0.1', weight: 2 }, url] });

function proxyTo(upstream, upstreamWire, wire, guard, group = [upstream.url]) {
  const client = clientFor(upstreamWire);
  const parts = [upstream, { destroy: () => client.close({ timeout: 0 }) }];
  return guarded(reverseProxy({ client, upstreams: group }), wire, guard, parts);
}

const HTTP1 = { protocol: 'http/1.1' };
const H2C = { protocol: 'h2c' };

/**
 * `serve(app, wire, guard)` starts the app, where `wire` is `{ protocol, tls }` and `guard` wraps a handler.
 * `isRelay` says that the app runs behind the way, and not in it.
 */
export const SERVING_WAYS = [
  { name: 'Server', serve: (app, wire, guard) => guarded(asHandler(app), wire, guard) },
  {
    name: 'pierhead/node',
    async serve(app, wire, guard) {
      const server = await onAdapter(asListener(app), wire);
      // It takes no handlers, so a guard stands in front of it.
      return guard ? proxyTo(server, wire, wire, guard) : server;
    },
  },
  { name: 'nodeHandler', serve: (app, wire, guard) => guarded(nodeHandler(asListener(app)), wire, guard) },
  { name: 'cache', serve: (app, wire, guard) => guarded(cache({}, asHandler(app)), wire, guard) },
  { name: 'fetchHandler', serve: (app, wire, guard) => guarded(asFetchHandler(app), wire, guard) },
  {
    name: 'reverseProxy to HTTP/1.1',
    isRelay: true,
    serve: async (app, wire, guard) => proxyTo(await onNode(asListener(app), HTTP1), HTTP1, wire, guard),
  },
  {
    name: 'reverseProxy to HTTP/2',
    upstreamProtocol: H2C.protocol,
    isRelay: true,
    serve: async (app, wire, guard) => proxyTo(await onServer(asHandler(app), H2C), H2C, wire, guard),
  },
  {
    name: 'reverseProxy to upstreams',
    isRelay: true,
    async serve(app, wire, guard) {
      const upstream = await onNode(asListener(app), HTTP1);
      return proxyTo(upstream, HTTP1, wire, guard, groupAt(upstream.url));
    },
  },
];

const senderOnClient = (client) => async (url, options) => {
  const { status, headers, body } = await client.request(url, options);
  return {
    status,
    headers: Object.fromEntries([...headers].map(({ name, value }) => [name.toLowerCase(), value])),
    body,
  };
};

/**
 * `senderOn(client)` gives `async (url, { method, headers, body, signal }) => ({ status, headers, body })`.
 * `optionsFor(url)` gives what the way adds to the options of that client.
 */
export const CALLING_WAYS = [
  { name: 'HttpClient', senderOn: senderOnClient },
  {
    name: 'HttpClient with upstreams',
    senderOn: senderOnClient,
    optionsFor: (url) => ({ origins: { [new URL(url).origin]: { upstreams: groupAt(new URL(url).origin) } } }),
  },
  { name: 'HttpClient with a cache', senderOn: senderOnClient, optionsFor: () => ({ cache: true }) },
  {
    name: 'fetch',
    senderOn(client) {
      const fetch = createFetch(client);
      return async (url, options) => {
        const { status, headers, body } = await fetch(url, { duplex: 'half', ...options });
        return { status, headers: Object.fromEntries(headers), body };
      };
    },
  },
];
