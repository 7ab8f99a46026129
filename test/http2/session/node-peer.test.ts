import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http2 from 'node:http2';
import { buffer, text } from 'node:stream/consumers';
import { Http2ErrorCode } from 'pierhead/constants';
import { MetaData } from 'pierhead/http';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Callback } from '../../../src/base/callback.js';
import { connectSession, deferred, head, listen, OK, open, readAll, serveSessions } from '../sessions.js';

const large = randomBytes(5 * 1024 * 1024 + 17);

async function nodeClient(options) {
  const served = await serveSessions(options);
  const client = http2.connect(`http://127.0.0.1:${served.port}`).on('error', () => {});
  onTestFinished(() => client.destroy());
  await once(client, 'remoteSettings');
  return { client, ...served };
}

async function nodeServer(onStream, serverOptions = {}, options = {}) {
  const server = http2.createServer(serverOptions).on('stream', (stream, headers) => {
    stream.on('error', () => {});
    onStream(stream, headers);
  });
  const session = connectSession(await listen(server), options);
  const [peer] = await once(server, 'session');
  await session.ping();
  return { session, peer: peer.on('error', () => {}) };
}

describe('as the server of a node:http2 client', () => {
  test('echoes large content, with trailers both ways', async () => {
    const { client } = await nodeClient({
      async onStream(stream) {
        const received = deferred();
        stream.listener = { onTrailers: received.resolve };
        const body = await readAll(stream);
        stream.headers(OK);
        stream.data(body);
        stream.trailers({ echo: (await received.promise).get('sum') });
      },
    });
    const request = client.request({ ':method': 'POST' }, { waitForTrailers: true });
    request.on('wantTrailers', () => request.sendTrailers({ sum: '42' })).end(large);
    const [[trailers], body] = await Promise.all([once(request, 'trailers'), buffer(request)]);
    expect(body.equals(large)).toBe(true);
    expect(trailers.echo).toBe('42');
  });

  test('carries heads that need CONTINUATION, and text in UTF-8', async () => {
    const value = randomBytes(20_000).toString('hex');
    const { client } = await nodeClient({
      maxHeaderSize: 64 * 1024,
      onStream(stream) {
        stream.headers(MetaData.response({ status: 200, fields: { echo: stream.request.fields.get('big') } }));
        stream.data('naïve €', true);
      },
    });
    const request = client.request({ big: value });
    expect((await once(request, 'response'))[0].echo).toBe(value);
    expect(await text(request)).toBe('naïve €');
  });

  test('pushes', async () => {
    const { client } = await nodeClient({
      onStream(stream) {
        const pushed = stream.push(MetaData.request({ target: '/style.css' }));
        stream.headers(OK, true);
        pushed.headers(OK);
        pushed.data('p {}', true);
      },
    });
    client.request().resume();
    const [pushed, headers] = await once(client, 'stream');
    expect([headers[':path'], await text(pushed)]).toEqual(['/style.css', 'p {}']);
  });

  test('shuts down in two steps, and lets a stream finish', async () => {
    const arrived = deferred();
    const { client, session, closed } = await nodeClient({ onStream: arrived.resolve });
    const request = client.request();
    const stream = await arrived.promise;
    const done = (await session).shutdown();
    expect((await once(client, 'goaway'))[1]).toBe(2 ** 31 - 1);
    stream.headers(OK);
    stream.data('late', true);
    expect(await text(request)).toBe('late');
    await done;
    expect(await closed).toBeUndefined();
  });
});

describe('as the client of a node:http2 server', () => {
  test('sends and receives large content, after an interim response', async () => {
    const { session } = await nodeServer((stream) => {
      stream.additionalHeaders({ ':status': 103, link: '</a>' });
      stream.respond({ ':status': 201 }, { waitForTrailers: true });
      stream.on('wantTrailers', () => stream.sendTrailers({ done: 'yes' })).pipe(stream);
    });
    const exchange = open(session, { method: 'PUT' }, false);
    const written = Callback.awaitable();
    exchange.stream.data(large, true, written);
    expect((await readAll(exchange.stream)).equals(large)).toBe(true);
    await written;
    expect(exchange.interim.map(({ status }) => status)).toEqual([103]);
    expect([(await exchange.response).status, exchange.trailers.get('done')]).toEqual([201, 'yes']);
    expect(await exchange.closed).toBeUndefined();
    await session.shutdown();
  });

  test('follows the stream limit as it changes', async () => {
    const limits = [];
    const { session, peer } = await nodeServer(
      () => {},
      { settings: { maxConcurrentStreams: 5 } },
      { onSettings: (_, self) => limits.push(self.maxLocalStreams) },
    );
    await new Promise((resolve) => peer.settings({ maxConcurrentStreams: 1 }, resolve));
    open(session);
    expect([limits, session.canOpenStream]).toEqual([[5, 1], false]);
    expect(() => open(session)).toThrow(expect.objectContaining({ isUnprocessed: true }));
  });

  test('tells which streams the server did not process', async () => {
    const accepted = deferred();
    const { session, peer } = await nodeServer((stream, headers) => {
      if (headers[':path'] === '/refused') stream.close(Http2ErrorCode.REFUSED_STREAM);
      else accepted.resolve(stream);
    });
    expect(await open(session, { target: '/refused' }).closed).toMatchObject({ isUnprocessed: true, isRemote: true });
    const first = open(session);
    const stream = await accepted.promise;
    peer.goaway(0, first.stream.id);
    expect(await open(session).closed).toMatchObject({ isUnprocessed: true, scope: 'connection' });
    stream.end('finished');
    expect(`${await readAll(first.stream)}`).toBe('finished');
    expect(session.isDraining).toBe(true);
  });

  test('opens an extended CONNECT once the server allows it', async () => {
    const { session } = await nodeServer(
      (stream, headers) => {
        stream.respond({ protocol: headers[':protocol'] });
        stream.pipe(stream);
      },
      { settings: { enableConnectProtocol: true } },
    );
    const { stream, response } = open(session, { method: 'CONNECT', protocol: 'websocket' }, false);
    expect((await response).fields.get('protocol')).toBe('websocket');
    stream.data('through', true);
    expect(`${await readAll(stream)}`).toBe('through');
  });

  test('receives a push, and drops connection-specific fields from its request', async () => {
    const promised = deferred();
    const { session } = await nodeServer(
      (stream, headers) => {
        stream.pushStream({ ':path': '/extra' }, (_, pushed) => pushed.end(Object.keys(headers).join()));
        stream.end();
      },
      {},
      { onPush: promised.resolve },
    );
    session.newStream(head({ fields: { Connection: 'close', Host: 'localhost', TE: 'gzip', Kept: '1' } }), true);
    const pushed = await promised.promise;
    expect(pushed.request.target).toBe('/extra');
    expect(`${await readAll(pushed)}`).toBe(':method,:scheme,:authority,:path,kept');
  });
});
