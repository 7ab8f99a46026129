// Node has no client for HTTP/3, so this one runs on Pierhead's session. test/interop has the peers of others.
import { EventEmitter, once } from 'node:events';
import { Readable, Writable } from 'node:stream';
import { Body, HttpFields, MetaData } from 'pierhead/http';
import { Http3Session } from 'pierhead/http3';
import { onTestFinished } from 'vitest';
import { clientHandshake } from '../../src/io/native/client-tls.js';
import { packetProtection } from '../../src/io/native/protection.js';
import { QuicSocket } from '../../src/io/quic-socket.js';
import { QuicEndpoint } from '../../src/quic/endpoint.js';
import { certificate } from './certificates.js';
import { exemptQuic } from './clock.js';

const TRUST = { ca: certificate.cert };
const MEBIBYTE = 1024 * 1024;
/** With no idle timeout, for the tests that skip time. */
const QUIC = {
  idleTimeout: 0,
  initialStreamWindow: MEBIBYTE,
  maxStreamWindow: MEBIBYTE,
  initialConnectionWindow: 16 * MEBIBYTE,
};

/**
 * Resolves to a session with the server at `port` once that has sent its settings. It closes with the test, and has
 * `whenClosed`, which resolves to the error if there is one, and `whenAvailable()`.
 */
export async function connectHttp3(
  port,
  { tls = TRUST, servername = 'localhost', address = '127.0.0.1', ...options } = {},
) {
  const remote = { address, port: Number(port) };
  const events = new EventEmitter().setMaxListeners(0);
  const opening = QuicSocket.open({
    local: { address: address.includes(':') ? '::1' : '127.0.0.1', port: 0 },
    remote,
    createEndpoint: (wake) => new QuicEndpoint({ protection: packetProtection(), wake }),
    onRefused: () => events.emit('change', Object.assign(new Error('Nothing listens'), { code: 'ECONNREFUSED' })),
  });
  onTestFinished(async () => (await opening).close());
  const socket = await opening;
  const startHandshake = clientHandshake({ alpnProtocol: 'h3', host: servername, servername, tls });
  const whenClosed = once(events, 'close').then(([error]) => error);
  const onChange = () => events.emit('change');
  const session = new Http3Session(
    socket.endpoint.connect(remote, { startHandshake, options: QUIC }, performance.now()),
    {
      compliance: 'CLIENT_DEFAULT',
      ...options,
      flush: () => socket.flush(),
      onSettings: onChange,
      onStreamsAvailable: onChange,
      onDraining: onChange,
      onClose: (error) => events.emit('close', error),
    },
  );
  async function until(condition) {
    while (!condition() && !session.isDraining) {
      const [error] = await once(events, 'change');
      if (error) throw error;
    }
  }
  await until(() => session.remoteSettings);
  if (session.isClosed) throw (await whenClosed) ?? new Error('Closed at once');
  return Object.assign(session, { whenClosed, whenAvailable: () => until(() => session.canOpenStream) });
}

/** In the form of Node's `headers`. */
export function objectOf(fields) {
  const headers = {};
  for (const { name, value } of fields) {
    if (name === 'set-cookie') headers[name] = [...(headers[name] ?? []), value];
    else headers[name] = name in headers ? `${headers[name]}, ${value}` : value;
  }
  return headers;
}

/** A peer as in protocols.ts. */
export function http3Peer(server, options) {
  exemptQuic(QuicEndpoint);
  let connecting;
  async function newStream(...args) {
    for (;;) {
      connecting ??= connectHttp3(server.port, options);
      const attempt = connecting;
      const session = await attempt.catch((error) => {
        connecting = undefined;
        throw error;
      });
      await session.whenAvailable();
      if (session.canOpenStream) return session.newStream(...args);
      if (session.isDraining && connecting === attempt) connecting = undefined;
    }
  }
  return ({ method = 'GET', path = '/', headers = {} } = {}) => {
    const { ':authority': given, ...others } = headers;
    const pairs = Object.entries(others).flatMap(([name, values]) =>
      [values].flat().map((value) => [name, `${value}`]),
    );
    const authority = given ?? others.host ?? `localhost:${server.port}`;
    const head = {
      ...MetaData.request({ scheme: 'https', authority, target: '/', fields: pairs }),
      method,
      target: path,
    };
    const isBare = ['GET', 'HEAD'].includes(method) && !Number(headers['content-length'] ?? 0);
    const events = new EventEmitter();
    const interims = [];
    let sentTrailers;
    let trailers = {};
    const opened = newStream(head, isBare, {
      onInterim({ status, fields }) {
        interims.push({ status, headers: objectOf(fields) });
        if (status === 100) events.emit('continue');
      },
      onResponse({ status, fields }, stream) {
        const body = Readable.from(new Body(stream.content), { objectMode: false }).on('error', () => {});
        events.emit('response', { status, headers: objectOf(fields), body, trailers: () => trailers });
      },
      onTrailers(fields) {
        trailers = objectOf(fields);
      },
      onClose(error) {
        if (error) fail(error);
      },
    });
    const send = (write) => (done) =>
      opened.then((stream) => (isBare ? done() : write(stream, { succeeded: done, failed: done })), done);
    const upload = new Writable({
      write: (bytes, _, done) => send((stream, sent) => stream.data(bytes, false, sent))(done),
      // Past the stream's checks, so that a test can send a trailer that is forbidden.
      final: send((stream, sent) =>
        sentTrailers ? stream.output.writeTrailers(HttpFields.from(sentTrailers), sent) : stream.data('', true, sent),
      ),
    }).on('error', () => {});
    function fail(error) {
      if (events.listenerCount('error') > 0) events.emit('error', error);
      upload.destroy();
    }
    const response = once(events, 'response').then(([received]) => received);
    response.catch(() => {});
    opened.catch(fail);
    return {
      upload,
      response,
      interims,
      invited: () => once(events, 'continue'),
      endWithTrailers(given) {
        sentTrailers = given;
        upload.end();
      },
      cancel: () => void opened.then((stream) => stream.reset(), fail),
    };
  };
}
