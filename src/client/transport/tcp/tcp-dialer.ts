import { connect } from 'node:net';
import type { Duplex } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import { PierheadError, quote, toError } from '../../../base/errors.js';
import { isTooOldForHttp2, TLS_TOO_OLD } from '../../../io/tls-version.js';
import type { Settings } from '../../client-options.js';
import type { Origin } from '../../request/origin.js';
import type { Addresses } from '../../upstreams/addresses.js';
import { connectFailed } from '../address-race.js';
import { Http1Connection } from '../http1/connection.js';
import { Http2Connection } from '../http2/connection.js';
import { BASELINE_PROTOCOL, type Protocol } from '../protocols.js';
import type { DialContext, Dialer, Forwarding, TransportConnection } from '../transport.js';
import { DirectRoute } from './direct-route.js';
import { proxyRoute } from './proxy/index.js';
import type { Route } from './route.js';
import { TlsClient } from './tls-client.js';
import { whenConnected } from './when-connected.js';

/** Opens a stream of bytes by a route, lays TLS over it if the origin is https, and speaks HTTP/1.1 or HTTP/2 on it. */
export class TcpDialer implements Dialer {
  readonly #origin: Origin;
  readonly #settings: Settings;
  readonly #offered: readonly Protocol[];
  readonly #route: Route;
  readonly #tls: Route['tls'];

  constructor(
    origin: Origin,
    settings: Settings,
    offered: readonly Protocol[],
    mustTunnel: boolean,
    addresses: Addresses,
  ) {
    const { socketPath, routeTo } = settings;
    this.#origin = origin;
    this.#settings = settings;
    this.#route =
      routeTo?.(origin) ??
      (socketPath ? unixRoute(socketPath) : proxyRoute(origin, settings, mustTunnel)) ??
      new DirectRoute(origin.host, origin.port, settings, addresses);
    if (origin.scheme === 'https') this.#tls = this.#route.tls ?? new TlsClient(origin.host, settings.tls);
    // Without TLS there is no negotiation, and the first is assumed (RFC 9113 section 3.3).
    this.#offered = this.#tls ? offered : offered.slice(0, 1);
  }

  get mayMultiplex(): boolean {
    return this.#offered.some(({ multiplexes }) => multiplexes);
  }

  get forwarding(): Forwarding | undefined {
    return this.#route.forwarding;
  }

  async dial(context: DialContext): Promise<TransportConnection> {
    const { signal, isPrivate, progress } = context;
    const started = performance.now();
    let resolved = started;
    progress.phase = this.#route.resolvesName ? 'dns' : 'connect';
    const stream = await this.#route.open(signal, () => {
      progress.phase = 'connect';
      resolved = performance.now();
    });
    const connected = performance.now();
    const names = this.#offered.map(({ name }) => name);
    if (this.#tls) progress.phase = 'tls';
    const socket = (await this.#tls?.secure(stream, names, signal, isPrivate)) ?? stream;
    progress.phase = 'connect';
    const secured = this.#tls ? performance.now() : connected;
    try {
      signal.throwIfAborted();
      const connection = await this.#speak(this.#agreedProtocol(socket), socket, context);
      connection.times = { started, resolved, connected, secured };
      return connection;
    } catch (thrown) {
      socket.destroy();
      throw thrown;
    }
  }

  #agreedProtocol(socket: Duplex): Protocol {
    if (!this.#tls) return this.#offered[0] as Protocol;
    const chosen = (socket as TLSSocket).alpnProtocol || BASELINE_PROTOCOL.name;
    const agreed = this.#offered.find(({ name }) => name === chosen);
    if (agreed) return agreed;
    const names = this.#offered.map(({ name }) => name).join(' or ');
    const message = `${this.#origin.href} does not speak ${names}. Add "${chosen}" to protocols.`;
    throw new PierheadError('ERR_NO_PROTOCOL', message);
  }

  async #speak(protocol: Protocol, socket: Duplex, { owner, signal }: DialContext): Promise<TransportConnection> {
    if (protocol === BASELINE_PROTOCOL) return new Http1Connection(socket, this.#settings, owner);
    if (this.#tls && isTooOldForHttp2(socket as TLSSocket)) {
      throw new PierheadError('ERR_NO_PROTOCOL', `${TLS_TOO_OLD}. Offer ${this.#origin.href} only "http/1.1".`);
    }
    const connection = new Http2Connection(socket, protocol.name, this.#settings, owner);
    await connection.whenReady(signal);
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
