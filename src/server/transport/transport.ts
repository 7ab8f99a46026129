import type { Duplex } from 'node:stream';
import type { Callback } from '../../base/callback.js';
import type { HttpFields } from '../../http/http-fields.js';
import type { RequestMetaData, ResponseMetaData } from '../../http/meta-data.js';
import type { Http2StreamHandle } from '../../http2/stream/stream-handle.js';
import type { Http3StreamHandle } from '../../http3/stream/stream.js';
import type { ConnectionInfo } from '../listen/connection-info.js';

/** How one exchange reaches its peer. The version of HTTP ends here; an `Exchange` makes no call after its last send. */
export interface ServerTransport {
  readonly connection: ConnectionInfo;
  readonly http2Stream?: Http2StreamHandle | undefined;
  readonly http3Stream?: Http3StreamHandle | undefined;
  /** Set where nothing is really sent, because the exchange stands for a request that is over. */
  readonly isReplay?: true;
  /** That of the connection, if the response really leaves by it. */
  readonly altSvc?: ConnectionInfo['altSvc'];
  /** Whether the peer understands 1xx responses. If not, its Expect and Upgrade are ignored (RFC 9110 section 15.2). */
  readonly canSendInterim: boolean;
  /** Whether output is backing up: too much is unsent, or a writer's bytes are still needed. */
  readonly mustWait: boolean;
  /**
   * Sends `head`, on the first call, and `content`. Leaves out content that the method or status forbids. Throws,
   * with nothing sent, if the content contradicts Content-Length. `trailers` count on the last call.
   */
  send(
    head: ResponseMetaData | undefined,
    content: string | Uint8Array | undefined,
    last: boolean,
    trailers: HttpFields | undefined,
  ): void;
  /** Completes `callback` when all that was sent has left. May directly follow the last send. */
  whenWritten(callback: Callback): void;
  /** Hands the system what is batched, without waiting for the end of the turn. */
  flush(): void;
  sendInterim(head: ResponseMetaData): void;
  /** Begins a new idle period of this length. `undefined` returns to the server's `idleTimeout`. */
  setIdleTimeout(timeout: number | undefined): void;
  /** Accepts a CONNECT, or an upgrade to `protocol`, and hands over the bytes in both directions. */
  tunnel(fields: HttpFields, protocol: string | undefined): Duplex;
  /** Keeps the connection from being reused. Absent where one message cannot disturb the framing of the next. */
  closeAfterResponse?(): void;
  /** Promises `request` to the peer and handles it. False if the peer takes no push now. */
  push?(request: RequestMetaData): boolean;
  /** Breaks the exchange off, so that the peer cannot take what it has for a whole response. */
  abort(error: Error): void;
}
