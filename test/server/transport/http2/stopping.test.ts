import { once } from 'node:events';
import http2 from 'node:http2';
import { connect } from 'node:tls';
import { describe, expect, test } from 'vitest';
import { data, FramePeer, join, PREFACE, post, SETTINGS_ACK, settings } from '../../../http2/frame-peer.js';
import { dial } from '../../../http2/sessions.js';
import { certificate } from '../../../support/certificates.js';
import { skipTime } from '../../../support/clock.js';
import { deferred, echo, startServer } from '../../../support/servers.js';

const TRUST = { ca: certificate.cert, servername: 'localhost' };
/** With its head it fills a TLS record, which the server holds back for a turn. */
const CONTENT = 'x'.repeat(16_000);

describe.each([
  ['h2c', {}, dial],
  [
    'h2',
    { tls: certificate },
    (port) => connect({ port, host: '127.0.0.1', ALPNProtocols: ['h2'], ...TRUST }).setNoDelay(),
  ],
])('stop() on %s', (_, options, open) => {
  test('answers every POST of 40 busy clients that do not retry', async () => {
    const server = await startServer({ ...options, handler: echo });
    const lost = [];
    const postOnce = async (session) => {
      const stream = session.request({ ':method': 'POST' }).end('tide');
      let text = '';
      let wasSent = true;
      // Node does not send a request that is still in its queue when GOAWAY arrives.
      stream.on('frameError', () => (wasSent = false));
      stream.on('data', (bytes) => (text += bytes)).on('error', () => {});
      await new Promise((resolve) => stream.on('close', resolve));
      if (wasSent && text !== 'tide') lost.push(stream.rstCode);
    };
    let isStopping = false;
    const clients = Array.from({ length: 40 }, () => {
      const session = http2.connect(server.url, TRUST);
      const busy = deferred();
      const run = async () => {
        for (; !isStopping; busy.resolve()) await postOnce(session);
      };
      return { busy, done: Promise.all([run(), run(), once(session, 'close')]) };
    });
    await Promise.all(clients.map(({ busy }) => busy));
    isStopping = true;
    await server.stop();
    await Promise.all(clients.map(({ done }) => done));
    expect(lost).toEqual([]);
  });

  test('answers a POST that waits in the socket while the process is too busy to read', async () => {
    const server = await startServer({ ...options, handler: echo });
    const peer = new FramePeer(open(server.port));
    peer.send(PREFACE, settings(), SETTINGS_ACK);
    await peer.sync();
    const stopped = server.stop();
    await peer.first('GOAWAY');
    // After this turn's reads, so that the next thing to run is the timer.
    await new Promise(setImmediate);
    peer.send(join(post(1, '/', { padding: 'x'.repeat(400) }), data(1, CONTENT, true)));
    skipTime(2000);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
    expect((await peer.response(1)).text).toBe(CONTENT);
    peer.socket.end();
    await stopped;
  });
});

test('stop() answers a POST that came with the preface of a new connection', async () => {
  const server = await startServer(echo);
  const peer = new FramePeer(dial(server.port));
  await once(peer.socket, 'connect');
  peer.send(PREFACE, settings(), post(1), data(1, 'tide', true));
  const stopped = server.stop();
  expect((await peer.response(1)).text).toBe('tide');
  await peer.first('GOAWAY');
  peer.socket.end();
  await stopped;
});
