import { isIPv6 } from 'node:net';
import { noop } from '../../../base/callback.js';
import { PierheadError, toError } from '../../../base/errors.js';
import { splitHttp3Options } from '../../../http3/options.js';
import { type ClientHandshakeOptions, clientHandshake } from '../../../io/native/client-tls.js';
import { OpenSsl } from '../../../io/native/openssl.js';
import { packetProtection } from '../../../io/native/protection.js';
import { QuicSocket } from '../../../io/quic-socket.js';
import { QuicEndpoint } from '../../../quic/endpoint.js';
import { QuicError } from '../../../quic/errors.js';
import type { Attempt, DialOptions } from '../address-race.js';
import { Http3Connection } from '../http3/connection.js';
import { handshakeFailed } from '../tcp/tls-client.js';
import type { ConnectionOwner, TransportConnection, TransportSettings } from '../transport.js';

/** RFC 9000 section 20.1: these carry an alert of TLS. */
const CRYPTO_ERRORS = 0x100;
/** A server that does not answer is given up by `connectTimeout`, and one that stops by a `SilenceWatch`. */
const MIN_IDLE_TIMEOUT = 30_000;

/** A server has answered, so no other address is tried. This gives its connection, or says why there is none. */
export type Answer = (signal: AbortSignal) => Promise<TransportConnection>;

/** Each attempt is a QUIC handshake on a socket of its own. */
export function attemptsOver(
  port: number,
  tls: Omit<ClientHandshakeOptions, 'alpnProtocol'>,
  settings: TransportSettings & DialOptions,
  owner: ConnectionOwner,
): Attempt<Answer> {
  const startHandshake = clientHandshake({ ...tls, alpnProtocol: 'h3' });
  const idleTimeout = settings.idleTimeout && Math.max(settings.idleTimeout, MIN_IDLE_TIMEOUT);
  const { session, quic } = splitHttp3Options('the option http3', settings.http3 ?? {}, 'client', idleTimeout);
  const options = { ...quic, handshakeTimeout: Number.POSITIVE_INFINITY };

  return (address, done) => {
    const remote = { address, port };
    let socket: QuicSocket | undefined;
    let connection: Http3Connection | undefined;
    let isPending = true;
    const cancel = (): void => {
      isPending = false;
      socket?.close();
    };
    const fail = (error: Error): void => {
      if (!isPending) return;
      cancel();
      const refusal = refusalIn(error, tls.host);
      done(refusal ? () => Promise.reject(refusal) : error);
    };
    const shakeHands = (opened: QuicSocket): void => {
      const handshaking = opened.endpoint.connect(remote, { startHandshake, options }, performance.now());
      const onHandshake = (): void => {
        if (!isPending) return;
        const made = new Http3Connection(opened, handshaking, session, settings, owner);
        connection = made;
        isPending = false;
        done((signal) => whenReady(made, tls.host, signal));
      };
      handshaking.listener = { onHandshake, onClose: fail, onStream: noop, onStreamsAvailable: noop };
    };
    QuicSocket.open({
      local: { address: settings.localAddress ?? (isIPv6(address) ? '::' : '0.0.0.0'), port: 0 },
      remote,
      createEndpoint: (wake) => new QuicEndpoint({ protection: packetProtection(), wake }),
      onRefused() {
        if (connection) connection.silence.onRefused();
        else fail(Object.assign(new Error(`ECONNREFUSED for UDP to ${address}:${port}`), { code: 'ECONNREFUSED' }));
      },
    })
      .then((opened) => {
        socket = opened;
        if (isPending) shakeHands(opened);
        else cancel();
      })
      .catch((thrown) => fail(toError(thrown)));
    return cancel;
  };
}

/** A server refuses a client's certificate only after the client has finished its handshake. */
async function whenReady(connection: Http3Connection, host: string, signal: AbortSignal): Promise<TransportConnection> {
  try {
    await connection.whenReady(signal);
    return connection;
  } catch (thrown) {
    throw refusalIn(toError(thrown).cause, host) ?? thrown;
  }
}

/** The error for a failure that the host's other addresses would most likely have too. */
function refusalIn(error: unknown, host: string): Error | undefined {
  if (!(error instanceof QuicError)) return undefined;
  if (error.kind === 'version') {
    return new PierheadError('ERR_NO_PROTOCOL', `${host} does not speak QUIC version 1. Check protocols.`, {
      cause: error,
    });
  }
  if (error.kind !== 'transport' || (error.errorCode & ~0xff) !== CRYPTO_ERRORS) return undefined;
  const alert = error.errorCode - CRYPTO_ERRORS;
  return handshakeFailed(
    host,
    error.isRemote ? OpenSsl.load().alertError(alert, error) : toError(error.cause ?? error),
  );
}
