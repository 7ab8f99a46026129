import type { Duplex } from 'node:stream';
import type { Callback } from '../../base/callback.js';
import type { ViolationReport } from '../../http/compliance.js';
import type { ContentSource } from '../../http/content/content-source.js';
import type { HttpFields } from '../../http/http-fields.js';
import type { RequestMetaData, ResponseMetaData } from '../../http/meta-data.js';
import type { ClientConnection } from './client-connection.js';

/** The version of HTTP ends here: nothing above these interfaces knows which one is spoken. */
export interface TransportConnection extends ClientConnection {
  newChannel(listener: ChannelListener): Channel;
}

/** The pool, as a connection sees it. */
export interface ConnectionOwner {
  update(connection: ClientConnection): void;
  retire(connection: ClientConnection): void;
  remove(connection: ClientConnection): unknown;
}

/** One exchange on a connection. It must not be used after `onClose` or `abort`. */
export interface Channel {
  /** Calls `onOpen` when the request can be sent, or else `onClose`. */
  open(): void;
  /**
   * Sends the head, on the first call, and content. `head.protocol` asks for an upgrade to that protocol.
   * `trailers` go out with the last call; given to the first, they announce that some may come.
   */
  send(
    head: RequestMetaData | undefined,
    content: string | Uint8Array | undefined,
    last: boolean,
    trailers: HttpFields | undefined,
  ): void;
  /** Sends more content. `callback` succeeds when the next is welcome; if it fails, `onClose` says why. */
  write(content: Uint8Array, callback: Callback): void;
  /** Ends the exchange at once, and fails content that has not all arrived. The listener hears no more. */
  abort(error: Error): void;
}

/**
 * Why a request that got no response may be sent again. `unprocessed`: the server is known not to have acted on it.
 * `displaced`: likewise, by a connection that took others before it went away.
 * `lost`: a connection that had worked closed under it. `needs-http1`: this connection cannot upgrade.
 */
export type RetryReason = 'unprocessed' | 'displaced' | 'lost' | 'needs-http1';

export interface ChannelListener {
  onOpen(): void;
  onInterim(head: ResponseMetaData): void;
  /** With a `tunnel` there is no content, and the exchange ends at once. */
  onResponse(head: ResponseMetaData, content: ContentSource, tunnel: Duplex | undefined): void;
  /** The response is whole. The request may still be under way. */
  onResponseEnd(trailers: HttpFields | undefined): void;
  /** Part of the response has arrived, and more is awaited. */
  onProgress(): void;
  onViolation(report: ViolationReport): void;
  /** The last event: the connection is done with this exchange. */
  onClose(error: Error | undefined, retry?: RetryReason): void;
}
