import { connect } from 'node:net';
import type { Duplex } from 'node:stream';
import { runDetached } from '../../base/async-context.js';
import { quote, TimeoutError, toError } from '../../base/errors.js';
import { Timeout } from '../../base/timeout.js';
import type { Settings } from '../client-options.js';
import { connectionClose, connectionError, connectionOpen } from '../diagnostics.js';
import type { Origin } from '../request/origin.js';
import { agreedTransport, BASELINE_TRANSPORT, transportsFor } from '../transport/protocols.js';
import type { ConnectionOwner, Transport, TransportConnection } from '../transport/transport.js';
import { connectFailed, Dialer } from './dialer.js';
import { proxyRoute } from './proxy/index.js';
import type { Route, RouteFactory } from './route.js';
import { TlsClient } from './tls-client.js';
import { whenConnected } from './when-connected.js';

/** Opens the connections of one destination: a route, TLS if the origin is https, then a transport. */
export class Connector {
  readonly route: Route;
  /** Those of the option `protocols` that can be spoken with this origin, in order of preference. */
  readonly transports: readonly Transport[];
  readonly #origin: Origin;
  readonly #settings: Settings;
  readonly #tls: Route['tls'];

  constructor(origin: Origin, settings: Settings, mustTunnel: boolean, routeTo?: RouteFactory) {
    const { socketPath } = settings;
    this.#origin = origin;
    this.#settings = settings;
    this.route =
      routeTo?.(origin) ??
      (socketPath ? unixRoute(socketPath) : proxyRoute(origin, settings, mustTunnel)) ??
      new Dialer(origin.host, origin.port, settings);
    if (origin.scheme === 'https') this.#tls = this.route.tls ?? new TlsClient(origin.host, settings.tls);
    this.transports = this.route.forwarding ? [BASELINE_TRANSPORT] : transportsFor(origin, settings.protocols);
  }

  async connect(
    offered: readonly Transport[],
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
        this.#open(offered, owner, signal).then(resolve, reject);
      });
    } catch (thrown) {
      if (!unwanted.aborted) connectionError.publish({ origin: this.#origin, error: toError(thrown) });
      throw thrown;
    } finally {
      timeout.cancel();
    }
  }

  async #open(
    offered: readonly Transport[],
    owner: ConnectionOwner,
    signal: AbortSignal,
  ): Promise<TransportConnection> {
    const started = performance.now();
    let resolved = started;
    const stream = await this.route.open(signal, () => {
      resolved = performance.now();
    });
    const connected = performance.now();
    const protocols = offered.map(({ protocol }) => protocol);
    const socket = (await this.#tls?.secure(stream, protocols, signal)) ?? stream;
    const secured = this.#tls ? performance.now() : connected;
    try {
      signal.throwIfAborted();
      const origin = this.#origin;
      const transport = agreedTransport(socket, origin, offered);
      const connection = await transport.open(socket, { origin, settings: this.#settings, owner, signal });
      connection.times = { started, resolved, connected, secured };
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
