import cluster from 'node:cluster';
import { setTimeout as sleep } from 'node:timers/promises';
import { HttpHeader } from '../../../../generated/http-header.js';
import { InvalidArgumentError } from '../../../base/errors.js';
import { monotonicNow } from '../../../base/timeout.js';
import { HttpField } from '../../../http/http-field.js';
import { requireFfi } from '../../../io/native/availability.js';
import { findTlsObstacle } from '../../../io/native/tls-options.js';
import type { QuicSocket } from '../../../io/quic-socket.js';
import type { QuicConnection, UdpAddress } from '../../../quic/api.js';
import type { AcceptOptions } from '../../../quic/endpoint-api.js';
import type { StartHandshake } from '../../../quic/handshake.js';
import { type Http3ServerOptions, splitServerOptions } from '../../listen/http3-options.js';
import type { ServerTlsOptions } from '../../listen/tls-options.js';
import type { Http3Connection } from '../http3/connection.js';
import type { StreamService } from '../multiplexed/connection.js';
import type { ConnectionOwner } from '../server-connection.js';
import type { PortSharing } from './port-sharing.js';
import type { QuicInfo } from './quic-info.js';

type Library = typeof import('./listener.js');

const DEFAULT_MAX_AGE = 24 * 60 * 60 * 1000;
/** What Node gives a TLS handshake, where it is told to set no limit. */
const MAX_HANDSHAKE_TIME = 120_000;
const HANDSHAKE_GRACE = 1000;
const HANDSHAKE_POLL_INTERVAL = 5;

/** Who gets the connections of a port. */
export interface QuicPortOwner {
  /** Asked for each new client, before its handshake. */
  admits(remoteAddress: string): boolean;
  /** The handshake is complete. The callee must call `start`, or close `info.quic`. */
  onConnection(info: QuicInfo, start: (owner: ConnectionOwner, service?: StreamService) => Http3Connection): void;
  onHandshakeFailure(remoteAddress: string, error: Error): void;
}

export interface QuicPortAddress {
  readonly host: string;
  readonly port: number;
  readonly ipv6Only?: boolean | undefined;
}

/** A UDP port for HTTP/3. Making one checks the options; QUIC and HTTP/3 themselves load when it is opened. */
export class QuicPort {
  /** Whether new clients are let in. */
  takesConnections = false;
  /** For responses over TCP, while the port is open. */
  altSvc: HttpField | undefined;
  readonly #options: Http3ServerOptions;
  readonly #owner: QuicPortOwner;
  readonly #sharing: PortSharing | undefined;
  #library: Library | undefined;
  #tls: ServerTlsOptions = {};
  #startHandshake: StartHandshake | undefined;
  #socket: QuicSocket | undefined;

  constructor(options: Http3ServerOptions, owner: QuicPortOwner, sharing?: PortSharing) {
    splitServerOptions(options, 0);
    requireFfi();
    if (cluster.isWorker && !sharing) {
      const problem = 'The workers of node:cluster cannot share a UDP port, since datagrams would reach the wrong one';
      throw new InvalidArgumentError(`${problem}. Use the workers of "pierhead run", or remove "h3" from protocols.`);
    }
    this.#options = { ...options };
    this.#owner = owner;
    this.#sharing = sharing;
  }

  /** Throws if `tls` cannot be used. Otherwise the result puts it in use for the handshakes that begin from then on. */
  prepareTls(tls: ServerTlsOptions): () => void {
    const obstacle = findTlsObstacle(tls);
    if (obstacle)
      throw new InvalidArgumentError(
        `HTTP/3 cannot be served: ${obstacle}. Change that, or remove "h3" from protocols.`,
      );
    const startHandshake = this.#library?.handshakesOf(tls);
    return () => {
      this.#tls = tls;
      this.#startHandshake = startHandshake;
    };
  }

  /** Resolves to the port that was bound. Rejects with Node's error, such as `EADDRINUSE`. */
  async open(
    address: QuicPortAddress,
    timeouts: { readonly headTimeout: number; readonly idleTimeout: number },
  ): Promise<number> {
    this.#library ??= await import('./listener.js');
    const library = this.#library;
    this.#startHandshake ??= library.handshakesOf(this.#tls);
    const { session, quic, accept: limits, altSvc } = splitServerOptions(this.#options, timeouts.idleTimeout);
    const handshakeTimeout = Math.min(
      (this.#tls.handshakeTimeout ?? timeouts.headTimeout) || MAX_HANDSHAKE_TIME,
      MAX_HANDSHAKE_TIME,
    );
    const sessionOptions = { ...session, flush: () => socket.flush() };
    const accept: AcceptOptions = {
      ...limits,
      options: { ...quic, handshakeTimeout },
      startHandshake: (parameters, listener) => (this.#startHandshake as StartHandshake)(parameters, listener),
      admits: (peer: UdpAddress) => this.takesConnections && this.#owner.admits(peer.address),
      onConnection: (connection: QuicConnection) => {
        const info = new library.QuicInfo(connection, socket.address);
        this.#owner.onConnection(
          info,
          (owner, service) => new library.Http3Connection(owner, info, sessionOptions, service),
        );
      },
      onHandshakeFailure: (error, peer) => this.#owner.onHandshakeFailure(peer.address, error),
    };
    const socket = await library.listen({
      ...address,
      port: this.#sharing?.port ?? address.port,
      accept,
      sharing: this.#sharing,
      takesConnections: () => this.takesConnections,
    });
    const { port } = socket.address;
    this.#socket = socket;
    this.takesConnections = true;
    if (altSvc) {
      const maxAge = Math.floor((altSvc.maxAge ?? DEFAULT_MAX_AGE) / 1000);
      this.altSvc = HttpField.preEncoded(HttpHeader.ALT_SVC, `h3=":${altSvc.port ?? port}"; ma=${maxAge}`);
    }
    return port;
  }

  /** For a stop: a client that is in its handshake cannot know of that, and is about to send a request. */
  async awaitHandshakes(): Promise<void> {
    const deadline = monotonicNow() + HANDSHAKE_GRACE;
    while (this.#socket?.endpoint.handshakeCount && monotonicNow() < deadline) await sleep(HANDSHAKE_POLL_INTERVAL);
  }

  holdProcess(isHeld: boolean): void {
    this.#socket?.holdProcess(isHeld);
  }

  /** Closes the connections that are left too. */
  async close(): Promise<void> {
    const socket = this.#socket;
    this.takesConnections = false;
    this.#socket = this.altSvc = undefined;
    await socket?.close();
  }
}
