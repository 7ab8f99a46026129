import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { TLSSocket } from 'node:tls';
import { Http2ErrorCode } from '../../../../generated/http2-error-code.js';
import { InvalidArgumentError } from '../../../base/errors.js';
import { checkHttp2Options, type Http2Options } from '../../../http2/options.js';
import { EndPoint } from '../../../io/end-point.js';
import { isTooOldForHttp2, TLS_TOO_OLD } from '../../../io/tls-version.js';
import type { ConnectionInfo } from '../../listen/connection-info.js';
import { type ProtocolOptions, TCP_PROTOCOLS } from '../../listen/protocol-options.js';
import { Http1Connection } from '../http1/connection.js';
import { PrefaceDetector, upgradeToHttp2 } from '../http2/cleartext.js';
import { Http2Connection } from '../http2/connection.js';
import type { StreamService } from '../multiplexed/connection.js';
import type { ConnectionOwner, ServerConnection } from '../server-connection.js';

/** The protocols of one connector over TCP. */
export class Protocols {
  /** Those that fit the connector, with or without TLS. */
  readonly names: readonly string[];
  readonly h2cUpgrade: boolean;
  readonly #http2: Http2Options;

  constructor({ protocols = TCP_PROTOCOLS, h2cUpgrade = false, http2 = {} }: ProtocolOptions, isSecure: boolean) {
    checkHttp2Options('the option http2', http2);
    this.names = [...new Set(protocols)].filter((name) => name !== 'h3' && name !== (isSecure ? 'h2c' : 'h2'));
    this.#http2 = { ...http2 };
    this.h2cUpgrade = h2cUpgrade;
    if (h2cUpgrade && !(this.names.includes('h2c') && this.names.includes('http/1.1'))) {
      throw new InvalidArgumentError('The option h2cUpgrade needs a connector without tls, with "h2c" and "http/1.1"');
    }
    if (this.names.length > 0) return;
    const needed = isSecure ? 'with tls needs "h2"' : 'without tls needs "h2c"';
    throw new InvalidArgumentError(`The option protocols of a connector ${needed} or "http/1.1"`);
  }

  /** What TLS offers, best first. A client that lists protocols and has none of these fails its handshake. */
  get alpnNames(): readonly string[] {
    return this.names.includes('http/1.1') ? [...this.names, 'http/1.0'] : this.names;
  }

  /** Starts the protocol that a new socket speaks. */
  open(owner: ConnectionOwner, socket: Socket, info: ConnectionInfo): void {
    const endPoint = new EndPoint(socket);
    const connection = this.#start(owner, endPoint, info);
    owner.onAccepted?.(connection, endPoint);
  }

  /** Whether `socket` speaks HTTP/2 from its first byte. */
  startsInHttp2(socket: Duplex): boolean {
    return !this.names.includes('http/1.1') || (socket instanceof TLSSocket && socket.alpnProtocol === 'h2');
  }

  startHttp2(
    owner: ConnectionOwner,
    endPoint: EndPoint,
    info: ConnectionInfo,
    service?: StreamService,
  ): Http2Connection {
    const connection = new Http2Connection(owner, endPoint, info, this.#http2, service);
    if (endPoint.socket instanceof TLSSocket) restrictTls(endPoint.socket, connection);
    return connection;
  }

  #start(owner: ConnectionOwner, endPoint: EndPoint, info: ConnectionInfo): ServerConnection {
    const startHttp2 = (): Http2Connection => this.startHttp2(owner, endPoint, info);
    if (this.startsInHttp2(endPoint.socket)) return startHttp2();
    if (!this.names.includes('h2c')) return new Http1Connection(owner, endPoint, info);
    const http1 = new Http1Connection(owner, endPoint, info, this.h2cUpgrade ? upgradeToHttp2(startHttp2) : undefined);
    endPoint.listener = new PrefaceDetector(endPoint, http1, startHttp2);
    return http1;
  }
}

/** RFC 9113 section 9.2. */
function restrictTls(socket: TLSSocket, { session }: Http2Connection): void {
  socket.disableRenegotiation();
  if (isTooOldForHttp2(socket)) session.close(Http2ErrorCode.INADEQUATE_SECURITY, TLS_TOO_OLD);
}
