import type { Duplex } from 'node:stream';
import type { HttpVersion } from '../../../generated/http-version.js';
import type { Callback } from '../../base/callback.js';
import type { HttpCompliance, ViolationReport } from '../../http/compliance.js';
import type { ContentSource } from '../../http/content/content-source.js';
import type { HttpField } from '../../http/http-field.js';
import type { HttpFields } from '../../http/http-fields.js';
import type { RequestMetaData, ResponseMetaData } from '../../http/meta-data.js';
import type { Http2Options } from '../../http2/options.js';
import type { Http2StreamHandle } from '../../http2/stream/stream-handle.js';
import type { Http3Options } from '../../http3/options.js';
import type { Http3StreamHandle } from '../../http3/stream/stream.js';
import type { ClientConnection } from './client-connection.js';

/**
 * Opens the connections to one origin. Each transport has its own, so sockets and versions of HTTP end here: the code
 * above sees only the interfaces of this file.
 */
export interface Dialer {
  /** Whether a connection may turn out to carry several exchanges at once. */
  readonly mayMultiplex: boolean;
  readonly forwarding: Forwarding | undefined;
  dial(context: DialContext): Promise<TransportConnection>;
  /** Learns from a response how to reach the origin. True if connections of this one's protocol should make way. */
  learn?(connection: ClientConnection, response: ResponseMetaData): boolean;
}

export interface DialContext {
  readonly owner: ConnectionOwner;
  /** Aborts when the connection is no longer wanted. The dialer must then close what it has opened. */
  readonly signal: AbortSignal;
  /** Whether it is for one user alone, and so must share no TLS session with another connection. */
  readonly isPrivate: boolean;
  readonly progress: DialProgress;
}

/** How far a dial has come, for a dump and for the error of a timeout. The dialer keeps it current. */
export interface DialProgress {
  phase: 'dns' | 'connect' | 'tls';
}

/**
 * For connections that end at a forwarding proxy rather than at the origin. Requests then go in absolute form
 * (RFC 9112 section 3.2.2), with those of these fields that they lack.
 */
export interface Forwarding {
  readonly fields: readonly HttpField[];
}

/** The options of a client that its connections read. */
export interface TransportSettings {
  readonly compliance: HttpCompliance;
  readonly maxHeaderSize: number;
  readonly idleTimeout: number;
  readonly connectTimeout: number;
  readonly http2?: Http2Options | undefined;
  readonly http3?: Http3Options | undefined;
  /** Pushes are taken only if this is set. */
  readonly onPush?: unknown;
}

export interface TransportConnection extends ClientConnection {
  readonly whenClosed: Promise<void>;
  newChannel(listener: ChannelListener): Channel;
}

/** The destination and its pool, as a connection sees them. */
export interface ConnectionOwner {
  update(connection: ClientConnection): void;
  retire(connection: ClientConnection): void;
  /** The server has turned the whole connection away, and asks for a protocol with connection-specific fields. */
  onProtocolRefused(): void;
  /** The connection has failed in a way that says that its transport does not get through. */
  onPathFailed?(): void;
}

/** One exchange on a connection. It must not be used after `onClose` or `abort`. */
export interface Channel {
  /** For the head of the request. */
  readonly version: HttpVersion;
  readonly http2Stream?: Http2StreamHandle | undefined;
  /** Whether the content of the response ends only when the connection does. */
  readonly isCloseDelimited?: boolean;
  readonly http3Stream?: Http3StreamHandle | undefined;
  /** Calls `onOpen` when the request can be sent, or else `onClose`. */
  open(): void;
  /**
   * Sends the head, on the first call, and content. `head.protocol` asks for an upgrade to that protocol.
   * `trailers` go out with the last call; given to the first, they announce that some may come.
   * @param callback For a last call that follows the head. It succeeds when the whole request has left.
   */
  send(
    head: RequestMetaData | undefined,
    content: string | Uint8Array | undefined,
    last: boolean,
    trailers: HttpFields | undefined,
    callback?: Callback,
  ): void;
  /** Sends more content. `callback` succeeds when the next is welcome; if it fails, `onClose` says why. */
  write(content: Uint8Array, callback: Callback): void;
  /** Keeps the connection from being reused. Absent where one message cannot disturb the framing of the next. */
  closeAfterResponse?(): void;
  /** The reader wants the response's content only when it is whole, and accepts its declared length. */
  gatherContent?(): void;
  /** Ends the exchange at once, and fails content that has not all arrived. The listener is not called again. */
  abort(error: Error): void;
}

/**
 * Why a request that got no response may be sent again. `unprocessed`: the server is known not to have acted on it.
 * `displaced`: likewise, by a connection that took others before it went away.
 * `lost`: a connection that had worked closed under it. `unsupported`: this transport cannot carry the request,
 * but one with connection-specific fields can.
 */
export type RetryReason = 'unprocessed' | 'displaced' | 'lost' | 'unsupported';

export interface ChannelListener {
  /** Whether no response has begun, and the request may be sent again even if the server has acted on it. */
  readonly isRepeatable: boolean;
  onOpen(): void;
  onInterim(head: ResponseMetaData): void;
  /** With a `tunnel` there is no content, and the exchange ends at once. */
  onResponse(head: ResponseMetaData, content: ContentSource, tunnel: Duplex | undefined): void;
  /** The response is whole. The request may still be under way. */
  onResponseEnd(trailers: HttpFields | undefined): void;
  /** Part of the response has arrived, and more is awaited. */
  onProgress(): void;
  onViolation(report: ViolationReport): void;
  /**
   * The server promises a response to `head`. Calling `accept` before returning takes it, on a channel that is open
   * and has sent its request. Returns false if the server has no authority for it.
   */
  onPush(head: RequestMetaData, accept: (listener: ChannelListener) => Channel): boolean;
  /** The last event: the connection is done with this exchange. */
  onClose(error: Error | undefined, retry?: RetryReason): void;
}
