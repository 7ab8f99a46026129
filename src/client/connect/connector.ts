import { connect } from 'node:net';
import type { Duplex } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import { runDetached } from '../../base/async-context.js';
import { PierheadError, quote, TimeoutError, toError } from '../../base/errors.js';
import { Timeout } from '../../base/timeout.js';
import { isTooOldForHttp2, TLS_TOO_OLD } from '../../io/tls-version.js';
import type { ClientProtocol, Settings } from '../client-options.js';
import { connectionClose, connectionError, connectionOpen } from '../diagnostics.js';
import type { Origin } from '../request/origin.js';
import { Http1Connection } from '../transport/http1-connection.js';
import { Http2Connection } from '../transport/http2-connection.js';
import type { ConnectionOwner, TransportConnection } from '../transport/transport.js';
import { connectFailed, Dialer } from './dialer.js';
import { proxyRoute } from './proxy/index.js';
import type { Route } from './route.js';
import { TlsClient } from './tls-client.js';
import { whenConnected } from './when-connected.js';

/** Opens the connections of one destination: a route, TLS if the origin is https, then a version of HTTP. */
export class Connector {
  readonly route: Route;
  /** Those of the option that can be spoken with this origin, in order of preference. */
  readonly protocols: readonly ClientProtocol[];
  readonly #origin: Origin;
  readonly #settings: Settings;
  readonly #tls: TlsClient | undefined;

  constructor(origin: Origin, settings: Settings, mustTunnel = false) {
    const { socketPath } = settings;
    this.#origin = origin;
    this.#settings = settings;
    this.route = socketPath
      ? unixRoute(socketPath)
      : (proxyRoute(origin, settings, mustTunnel) ?? new Dialer(origin.host, origin.port, settings));
    this.#tls = origin.scheme === 'https' ? new TlsClient(origin.host, settings.tls) : undefined;
    this.protocols = this.#usable(settings.protocols);
  }

  async connect(
    protocols: readonly ClientProtocol[],
    owner: ConnectionOwner,
    unwanted: AbortSignal,
  ): Promise<TransportConnection> {
    const { connectTimeout } = this.#settings;
    const controller = new AbortController();
    const { signal } = controller;
    const message = `No connection to ${this.#origin.href} within connectTimeout (${connectTimeout} ms)`;
    const timeout = new Timeout({
      onTimeout: () => controller.abort(new TimeoutError('ERR_CONNECT_TIMEOUT', message)),
    });
    unwanted.addEventListener('abort', () => controller.abort(unwanted.reason));
    timeout.schedule(connectTimeout);
    try {
      // A user's resolver may ignore the signal.
      return await new Promise((resolve, reject) => {
        signal.addEventListener('abort', () => reject(signal.reason));
        this.#open(protocols, owner, signal).then(resolve, reject);
      });
    } catch (thrown) {
      if (!unwanted.aborted) connectionError.publish({ origin: this.#origin, error: toError(thrown) });
      throw thrown;
    } finally {
      timeout.cancel();
    }
  }

  async #open(
    protocols: readonly ClientProtocol[],
    owner: ConnectionOwner,
    signal: AbortSignal,
  ): Promise<TransportConnection> {
    const stream = await this.route.open(signal);
    const socket = (await this.#tls?.secure(stream, protocols, signal)) ?? stream;
    try {
      signal.throwIfAborted();
      const protocol = this.#agreed(socket, protocols);
      if (protocol === 'http/1.1') return this.#announce(new Http1Connection(socket, this.#settings, owner), socket);
      const connection = new Http2Connection(socket, protocol, this.#settings, owner);
      await connection.whenReady(signal);
      return this.#announce(connection, socket);
    } catch (thrown) {
      socket.destroy();
      throw thrown;
    }
  }

  #announce(connection: TransportConnection, socket: Duplex): TransportConnection {
    const message = { origin: this.#origin, connection };
    connectionOpen.publish(message);
    socket.once('close', () => runDetached(() => connectionClose.publish(message)));
    return connection;
  }

  #usable(protocols: readonly ClientProtocol[]): readonly ClientProtocol[] {
    if (this.route.forwarding) return ['http/1.1'];
    const usable = protocols.filter((protocol) => protocol !== (this.#tls ? 'h2c' : 'h2'));
    if (usable.length > 0) return usable;
    const advice = this.#tls ? '"h2" or "http/1.1"' : '"h2c" or "http/1.1"';
    throw new PierheadError('ERR_NO_PROTOCOL', `No protocol suits ${this.#origin.href}. Add ${advice} to protocols.`);
  }

  /** Without TLS nothing is negotiated, so the first choice is taken on trust (RFC 9113 section 3.3). */
  #agreed(socket: Duplex, offered: readonly ClientProtocol[]): ClientProtocol {
    const protocol = this.#tls ? (socket as TLSSocket).alpnProtocol || 'http/1.1' : offered[0];
    const agreed = offered.find((each) => each === protocol);
    if (agreed === 'h2' && isTooOldForHttp2(socket as TLSSocket)) {
      throw new PierheadError('ERR_NO_PROTOCOL', `${TLS_TOO_OLD}. Offer ${this.#origin.href} only "http/1.1".`);
    }
    if (agreed) return agreed;
    throw new PierheadError('ERR_NO_PROTOCOL', `${this.#origin.href} does not speak h2. Add "http/1.1" to protocols.`);
  }
}

function unixRoute(path: string): Route {
  return {
    async open(signal) {
      const socket = connect({ path });
      try {
        await whenConnected(socket, 'connect', signal);
        return socket;
      } catch (thrown) {
        throw connectFailed(quote(path), [toError(thrown)]);
      }
    },
  };
}
