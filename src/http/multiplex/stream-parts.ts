// What a `MultiplexedStream` works with. HTTP/2 and HTTP/3 each have their own.
import type { Callback } from '../../base/callback.js';
import type { HttpFields } from '../http-fields.js';
import type { ResponseMetaData } from '../meta-data.js';
import type { IdleTimeouts } from './idle-timeouts.js';
import type { MultiplexedProtocol } from './protocol.js';
import type { SessionError } from './session-error.js';

/** Receives the events of one stream. A method that throws resets it with INTERNAL_ERROR. */
export interface StreamListener<Stream> {
  /** A 1xx response. */
  onInterim?(response: ResponseMetaData, stream: Stream): void;
  /** The final response. If it has no content, `isRemotelyClosed` is true already. */
  onResponse?(response: ResponseMetaData, stream: Stream): void;
  /** Comes before the end of `content`. */
  onTrailers?(trailers: HttpFields, stream: Stream): void;
  /** The peer's message is whole, though some of `content` may be unread. */
  onEnd?(stream: Stream): void;
  /** Return `false` to keep the stream open. */
  onIdleTimeout?(stream: Stream): unknown;
  /** @internal The peer has broken a rule, and the stream is about to be reset for that. */
  onRefused?(error: SessionError): void;
  /** @internal What it adds to the stream's line in a dump. */
  describe?(): string;
  /** Called once, when both sides have ended or with the reason why they will not. Its place is free by then. */
  onClose?(error: Error | undefined, stream: Stream): void;
}

export interface MultiplexedSession {
  readonly role: 'client' | 'server';
  readonly isClosed: boolean;
  /** @internal Sends what is batched now. */
  flush(): void;
  /** @internal Counts work that outlives stream `id` against the peer's limit, until the result is called or `timeout`. */
  holdSlot(id: number, timeout: number): () => void;
}

export interface SendingHalf {
  /** Whether a writer should wait for `whenWritten`: too much is unsent, or its bytes are still needed. */
  readonly mustWait: boolean;
  writeHead(response: ResponseMetaData, last: boolean, callback: Callback | undefined): void;
  /** @param length Of `content` in bytes. */
  write(content: string | Uint8Array, length: number, last: boolean, callback: Callback | undefined): void;
  writeTrailers(trailers: HttpFields, callback: Callback | undefined): void;
  /** Completes `callback` when the transport has taken all that was written so far. */
  whenWritten(callback: Callback): void;
  /** Whether it only waits behind other streams, which have had turns since `time`. */
  awaitsTurnSince(time: number): boolean;
  /** Fails what waits. */
  abort(error: Error): void;
}

export interface SharedStreamContext {
  readonly protocol: MultiplexedProtocol;
  readonly streams: {
    readonly open: { readonly size: number };
    add(stream: { readonly id: number }): void;
    remove(stream: { readonly id: number }): void;
  };
  readonly idle: IdleTimeouts;
  readonly streamIdleTimeout: number;
}
