import http from 'node:http';
import { text } from 'node:stream/consumers';
import { upstreams } from 'pierhead';
import { reverseProxy } from 'pierhead/handlers';
import { listen } from '../../handlers/proxy/upstreams.js';
import { startServer } from '../../support/servers.js';
import { makeClient } from '../peers.js';

export const unavailable = (_request, response) => response.writeHead(503).end('!');
export const hang = () => {};

/** A server that answers with its name and the request's body, unless it has been given a `fault`. */
export async function endpoint(name, { port, create = http.createServer } = {}) {
  const self = { name, fault: undefined, seen: [], connections: 0 };
  const server = create(async (request, response) => {
    self.seen.push(request.url);
    if (self.fault && self.fault(request, response) !== false) return;
    response.end(name + (await text(request).catch(() => '')));
  });
  server.on('connection', () => self.connections++);
  return Object.assign(self, await listen(server, port));
}

export const endpoints = (names = 'abc', options) => Promise.all([...names].map((name) => endpoint(name, options)));

export const urlsOf = (servers) => servers.map((each) => (each.server ? each.url : each));

export const statesOf = (api) => api.endpoints.map(({ state }) => state).join(' ');

export const sorted = (answers) => [...answers].sort().join('');

function callsTo(api, client, base, extras) {
  const request = (path = '/', options) => client.request(base + path, options);
  /** The body, or `!` for any failure. */
  const call = (path, options) =>
    request(path, options)
      .then((response) => (response.ok ? response.text() : response.text().then(() => '!')))
      .catch(() => '!');
  async function calls(count, path, options) {
    let answers = '';
    for (let index = 0; index < count; index++) answers += await call(path, options);
    return answers;
  }
  return { api, client, base, request, call, calls, ...extras };
}

const groupOf = (servers, options) => upstreams({ endpoints: servers && urlsOf(servers), ...options });

/** `client` in the options is for the client that reaches the endpoints. */
export function viaClient(servers, { client: clientOptions, ...options } = {}) {
  const api = groupOf(servers, options);
  const client = makeClient({ ...clientOptions, origins: { 'http://api': { upstreams: api } } });
  return callsTo(api, client, 'http://api', { dump: () => client.dump(), stop: () => client.close() });
}

export async function viaProxy(servers, { client: clientOptions, proxy, ...options } = {}) {
  const api = groupOf(servers, options);
  const handler = reverseProxy({ upstreams: api, client: clientOptions && makeClient(clientOptions), ...proxy });
  const server = await startServer({ handler, onError() {} });
  return callsTo(api, makeClient(), server.url, { dump: () => server.dump(), stop: () => server.stop() });
}

export const WAYS = [
  { way: 'a client', via: viaClient },
  { way: 'a reverse proxy', via: viaProxy },
];
