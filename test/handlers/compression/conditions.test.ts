import { gunzipSync, gzipSync } from 'node:zlib';
import express from 'express';
import { HttpClient } from 'pierhead';
import { fetchHandler } from 'pierhead/fetch';
import { compress, reverseProxy, staticFiles } from 'pierhead/handlers';
import { nodeHandler } from 'pierhead/node';
import { describe, expect, onTestFinished, test } from 'vitest';
import { fileTree } from '../../support/file-trees.js';
import { PROTOCOLS } from '../../support/protocols.js';
import { startServer } from '../../support/servers.js';

const TEXT = 'rope '.repeat(1000);
const GZIP = { 'accept-encoding': 'gzip' };

/** A resource that compares tags as text, as most applications do. */
function resource(etag, get) {
  const headers = { etag, 'content-type': 'text/plain' };
  if ((get('if-match') ?? etag) !== etag) return { status: 412, headers: {}, body: '' };
  return get('if-none-match') === etag ? { status: 304, headers, body: null } : { status: 200, headers, body: TEXT };
}

const plainHandler = (etag) => (request, response) => {
  const { status, headers, body } = resource(etag, (name) => request.headers.get(name));
  response.status = status;
  response.headers.addAll(headers);
  response.end(body ?? undefined);
};

async function proxyTo(handler) {
  const client = new HttpClient();
  onTestFinished(() => client.close({ timeout: 0 }));
  return reverseProxy({ client, upstreams: [(await startServer(handler)).url] });
}

const INNER = {
  'static files': () => staticFiles({ root: fileTree({ 'a.txt': TEXT }) }),
  'a handler': () => plainHandler('"v1"'),
  'a handler with a weak tag': () => plainHandler('W/"v1"'),
  'a Fetch app': () =>
    fetchHandler(({ headers }) => {
      const answer = resource('"v1"', (name) => headers.get(name) ?? undefined);
      return new Response(answer.body, answer);
    }),
  'an Express app': () =>
    nodeHandler(
      express().use((request, response) => {
        const { status, headers, body } = resource('"v1"', (name) => request.get(name));
        response.writeHead(status, headers).end(body);
      }),
    ),
  'a proxy': () => proxyTo(plainHandler('"v1"')),
  'a proxy to a server that compresses too': () => proxyTo(compress({}, plainHandler('"v1"'))),
};

describe.each([PROTOCOLS[0], PROTOCOLS[2]])('$name', ({ serve }) => {
  async function site(inner) {
    const { request } = await serve(compress({}, await INNER[inner]()));
    const send = (headers, method) => request('/a.txt', { method, headers: { ...GZIP, ...headers } });
    const { headers } = await send();
    expect(headers['content-encoding']).toBe('gzip');
    return { send, etag: headers.etag };
  }

  test.each(Object.keys(INNER))('the ETag of a compressed response works in conditions on %s', async (inner) => {
    const { send, etag } = await site(inner);
    expect((await send({ 'if-match': etag })).status).toBe(200);
    expect((await send({ 'if-match': 'W/"other--gzip"' })).status).toBe(412);
    expect(await send({ 'if-none-match': etag })).toMatchObject({ status: 304, headers: { etag } });
    if (inner !== 'static files') {
      expect((await send({ 'if-match': etag, 'accept-encoding': 'identity' }, 'DELETE')).status).toBe(200);
    }
  });

  test.each(['if-range', 'if-match'])('with %s, a compressed download starts again from its start', async (name) => {
    const { send, etag } = await site('static files');
    const { status, bytes } = await send({ [name]: etag, range: 'bytes=10-' });
    expect([status, `${gunzipSync(bytes)}`]).toEqual([200, TEXT]);
  });

  test('a compressed copy is not confirmed to a client that cannot read it', async () => {
    const { send, etag } = await site('static files');
    expect(await send({ 'if-none-match': etag, 'accept-encoding': 'identity' })).toMatchObject({ text: TEXT });
  });

  test('a decoded request has no digest of its encoded bytes', async () => {
    const { request } = await serve(compress({}, ({ headers }, response) => response.json(headers.names)));
    const headers = {
      'content-encoding': 'gzip',
      'content-digest': 'sha-256=:AA==:',
      'content-md5': 'AA==',
      digest: 'md5=AA==',
    };
    expect((await request('/', { body: gzipSync('a'), headers })).text).not.toMatch(/content-|digest/i);
  });

  test.each(['content-digest', 'repr-digest', 'digest'])('a response with %s is not compressed', async (name) => {
    const headers = { 'content-type': 'text/plain', [name]: 'sha-256=:AA==:' };
    const { request } = await serve(compress({}, () => new Response(TEXT, { headers })));
    expect((await request('/', { headers: { 'accept-encoding': 'gzip' } })).text).toBe(TEXT);
  });
});
