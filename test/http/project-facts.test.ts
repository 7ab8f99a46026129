import { once } from 'node:events';
import http2 from 'node:http2';
import { inspect } from 'node:util';
import { HttpClient, HttpError, HttpField, HttpFields } from 'pierhead';
import * as constants from 'pierhead/constants';
import { requestLog, reverseProxy } from 'pierhead/handlers';
import { HpackEncoder } from 'pierhead/http2';
import { describe, expect, onTestFinished, test } from 'vitest';
import { importGenerated } from '../support/project-specs.js';
import { PROTOCOLS } from '../support/protocols.js';
import { deferred, startServer } from '../support/servers.js';

const SPECS = {
  headers: {
    headers: [
      { name: 'Berth-Key', sensitive: true },
      { name: 'Referer', sensitive: true },
      { name: 'Mooring', hopByHop: true },
      { name: 'Gangway', hopByHop: true, connectionSpecific: true },
      { name: 'Draught', single: true, forbiddenInTrailers: true },
    ],
  },
  statuses: {
    statuses: [
      { code: 460, reason: 'Run Aground' },
      { code: 360, reason: 'Other Quay', redirect: 'get' },
    ],
  },
  methods: {
    methods: [
      { name: 'MOOR', idempotent: true, expectsContent: true },
      { name: 'SOUND', safe: true, idempotent: true },
      { name: 'SINK' },
    ],
  },
};
const SECRETS = { 'berth-key': 'secret', referer: 'http://a.test/secret' };
const mirror = (request, response) => response.json({ method: request.method, ...request.headers.toObject() });

function clientOf(options) {
  const client = new HttpClient(options);
  onTestFinished(() => client.close());
  return client;
}

describe.each(['http/1.1', 'h2c'])('a client on %s', (protocol) => {
  test('takes a sensitive header to the same origin, and not to another', async () => {
    await importGenerated(SPECS);
    const other = await startServer(mirror);
    const server = await startServer((request, response) =>
      request.path === '/' ? mirror(request, response) : response.redirect(request.query.get('to')),
    );
    const client = clientOf({ protocols: [protocol], headers: { 'berth-key': 'secret' } });
    const follow = async (to) => {
      const headers = { ...SECRETS, plain: 'kept' };
      return (await client.request(`${server.url}/go?to=${to}`, { headers })).json();
    };
    expect(await follow('/')).toMatchObject(SECRETS);
    const arrived = await follow(other.url);
    expect(arrived.plain).toBe('kept');
    expect(JSON.stringify(arrived)).not.toContain('secret');
  });

  test("follows a project's redirect status as its spec says", async () => {
    await importGenerated(SPECS);
    const server = await startServer((request, response) => {
      if (request.path === '/new') return mirror(request, response);
      response.status = 360;
      response.headers.put('location', '/new');
      response.end();
    });
    const response = await clientOf({ protocols: [protocol] }).request(server.url, { method: 'PUT', body: 'x' });
    expect(await response.json()).toMatchObject({ method: 'GET' });
  });
});

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  test('a hop-by-hop header is proxied in neither direction', async () => {
    await importGenerated(SPECS);
    const upstream = await startServer((request, response) => {
      response.headers.put('Mooring', 'aft').put('Plain', 'kept');
      mirror(request, response);
    });
    const { request } = await serve(reverseProxy({ client: new HttpClient(), upstreams: [upstream.url] }));
    const { headers, text } = await request('/', { headers: { mooring: 'fore', plain: 'kept' } });
    for (const fields of [headers, JSON.parse(text)])
      expect([fields.mooring, fields.plain]).toEqual([undefined, 'kept']);
  });

  test('an error page has the reason, and the logs have no secret', async () => {
    const { HttpStatus } = await importGenerated(SPECS);
    const line = deferred();
    let printed;
    const handler = (request) => {
      printed = inspect([request, request.headers, [...request.headers]], { depth: 5 });
      throw new HttpError(HttpStatus.RUN_AGROUND);
    };
    const { request } = await serve(requestLog({ format: 'combined', output: line.resolve }, handler));
    expect(await request('/', { headers: SECRETS })).toMatchObject({ status: 460, text: '460 Run Aground\n' });
    expect(printed).toContain('berth-key: <hidden>');
    expect(await line).toContain('"<hidden>"');
    expect(printed + (await line)).not.toContain('secret');
  });
});

test('a status line has the reason while the spec is registered', async () => {
  const { unregisterSpec } = await importGenerated(SPECS);
  const server = await startServer((_request, response) => Object.assign(response, { status: 460 }).end());
  expect((await fetch(server.url)).statusText).toBe('Run Aground');
  unregisterSpec();
  expect((await fetch(server.url)).statusText).toBe('');
});

test('an idempotent method is sent again after a lost connection, and another is not', async () => {
  await importGenerated(SPECS);
  const seen = [];
  const server = await startServer((request, response) => {
    const isFirstTry = request.method !== 'GET' && !seen.includes(request.method);
    seen.push(request.method);
    if (isFirstTry) response.abort(new Error('lost'));
    else mirror(request, response);
  });
  const client = clientOf({});
  const send = async (method) => (await client.request(server.url, { method })).json();
  await send('GET');
  expect(await send('MOOR')).toMatchObject({ method: 'MOOR', 'content-length': '0' });
  expect(await send('SOUND')).not.toHaveProperty('content-length');
  await expect(send('SINK')).rejects.toMatchObject({ code: 'ERR_CONNECTION_CLOSED' });
  expect(seen).toEqual(['GET', 'MOOR', 'MOOR', 'SOUND', 'SOUND', 'SINK']);
});

describe('HTTP/2', () => {
  test('nghttp2 sees a sensitive header as never indexed, and no connection-specific one', async () => {
    await importGenerated(SPECS);
    const headers = { ...SECRETS, gangway: 'down', plain: 'kept' };
    const origin = http2.createServer().listen(0, '127.0.0.1');
    onTestFinished(() => void origin.close());
    await once(origin, 'listening');
    const received = deferred();
    origin.on('stream', (stream, fields) => {
      received.resolve(fields);
      stream.respond({}, { endStream: true });
    });
    await clientOf({ protocols: ['h2c'] }).request(`http://127.0.0.1:${origin.address().port}`, { headers });

    const server = await startServer((_request, response) => {
      response.headers.addAll(headers);
      response.end();
    });
    const session = http2.connect(server.url);
    onTestFinished(() => session.destroy());
    const [answered] = await once(session.request(), 'response');
    for (const fields of [await received, answered]) {
      expect(fields[http2.sensitiveHeaders]).toEqual(['berth-key', 'referer']);
      expect([fields.gangway, fields.plain]).toEqual([undefined, 'kept']);
    }
  });

  test('an entry that was indexed before the spec came is not referred to again', async () => {
    const encoder = new HpackEncoder();
    const fields = [{ name: 'Berth-Key', value: 'secret' }];
    encoder.encode(fields);
    expect(encoder.encode(fields)).toHaveLength(1);
    await importGenerated(SPECS);
    expect(encoder.encode(fields)[0] & 0xf0).toBe(0x10);
  });

  test('a connection-specific header is refused, or dropped if that is allowed', async () => {
    await importGenerated(SPECS);
    const { serve } = PROTOCOLS.find(({ name }) => name === 'h2c');
    const options = { headers: { gangway: 'down' } };
    await expect((await serve(mirror)).request('/', options)).rejects.toThrow('code 1');
    const lenient = await serve({ handler: mirror, compliance: '0,HTTP2_CONNECTION_SPECIFIC_FIELD' });
    expect(JSON.parse((await lenient.request('/', options)).text)).toEqual({ method: 'GET' });
  });
});

test("fields know a project's header", async () => {
  const { HttpHeader } = await importGenerated(SPECS);
  expect(new HttpField('berth-key', 'x').header).toBe(HttpHeader.BERTH_KEY);
  expect(HttpFields.build({ draught: 1 }).addAll({ Draught: 2 }).getAll(HttpHeader.DRAUGHT)).toEqual(['2']);
});

test('the exported facts cover built-in names and those of the project', async () => {
  await importGenerated(SPECS);
  const { reasonPhrase, statusClass, isSafeMethod, isIdempotentMethod, isHopByHopHeader, isSensitiveHeader } =
    constants;
  expect([404, 460, 461].map(reasonPhrase)).toEqual(['Not Found', 'Run Aground', undefined]);
  expect([100, 460, 599, 600, 99].map(statusClass)).toEqual([
    'informational',
    'client-error',
    'server-error',
    undefined,
    undefined,
  ]);
  const methods = ['GET', 'get', 'PUT', 'POST', 'MOOR', 'SOUND', 'SINK'];
  expect(methods.filter(isSafeMethod)).toEqual(['GET', 'SOUND']);
  expect(methods.filter(isIdempotentMethod)).toEqual(['GET', 'PUT', 'MOOR', 'SOUND']);
  const headers = ['TE', 'mooring', 'cookie', 'BERTH-KEY', 'Accept', 'other'];
  expect(headers.filter(isHopByHopHeader)).toEqual(['TE', 'mooring']);
  expect(headers.filter(isSensitiveHeader)).toEqual(['cookie', 'BERTH-KEY']);
});
