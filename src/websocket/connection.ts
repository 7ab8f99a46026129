import type { Duplex } from 'node:stream';
import { WebSocketCloseCode } from '../../generated/websocket-close-code.js';
import { ignorable } from '../base/callback.js';
import { PierheadError, TimeoutError } from '../base/errors.js';
import { checkValue, is } from '../base/options.js';
import { Timeout } from '../base/timeout.js';
import { connectionClosed } from '../io/end-point.js';
import { WebSocketProtocolError } from './errors.js';
import type { NegotiatedSettings } from './handshake.js';
import { Inbox, type WebSocketMessage } from './inbox.js';
import { MessageReader } from './message-reader.js';
import { CLOSE_CODE_RULE, type WebSocketSettings } from './options.js';
import { type EncodedMessage, Outbox } from './outbox.js';
import { Pings } from './pings.js';

/** How a WebSocket ended. */
export interface WebSocketClosure {
  /** What the peer's close frame said; or the code that the peer was refused with; or 1006. */
  readonly code: number;
  readonly reason: string;
  /** The cause, unless the peer's close frame ended it. */
  readonly error: Error | undefined;
}

const { NORMAL, NO_STATUS, ABNORMAL } = WebSocketCloseCode;

// RFC 6455 section 5.5.
const CLOSE_REASON_RULE = is.rule(
  'at most 123 bytes of text',
  (value) => typeof value === 'string' && Buffer.byteLength(value) <= 123,
);

/**
 * One WebSocket, on a server or a client, over HTTP/1.1 or HTTP/2. The peer is read only as fast as messages are taken.
 *
 * @example
 * for await (const message of socket) await socket.send(message);
 * const { code, error } = await socket.closed;
 */
export class WebSocketConnection implements AsyncIterable<WebSocketMessage>, AsyncDisposable {
  readonly subprotocol: string | undefined;
  /** Whether permessage-deflate was agreed on. */
  readonly isCompressed: boolean;
  /** Resolves when the connection is gone, for whatever reason. It never rejects. */
  readonly closed: Promise<WebSocketClosure>;
  readonly #stream: Duplex;
  readonly #settings: WebSocketSettings;
  readonly #inbox = new Inbox();
  readonly #outbox: Outbox;
  readonly #pings: Pings;
  readonly #deadline = new Timeout({ onTimeout: () => this.#onCloseTimeout() });
  #closure: WebSocketClosure | undefined;

  /** @internal */
  constructor(stream: Duplex, negotiated: NegotiatedSettings) {
    this.subprotocol = negotiated.subprotocol;
    this.isCompressed = negotiated.deflate !== undefined;
    this.#stream = stream;
    this.#settings = negotiated.settings;
    this.#outbox = new Outbox(stream, negotiated, {
      onWritten: () => this.#pings.onSent(),
      closedError: () => this.#closedError(),
    });
    this.#pings = new Pings(this.#outbox, negotiated.settings.pingInterval, () => this.#onSilence());
    // Messages that came before the peer's end may still be waiting for their turn.
    stream.allowHalfOpen = true;
    stream.on('error', (error) => this.abort(connectionClosed(error)));
    this.closed = this.#run(negotiated);
  }

  /** Whether messages can be sent. */
  get isOpen(): boolean {
    return !this.#outbox.isClosed;
  }

  /** The next message, or `undefined` once the connection is closing and those that had arrived have been taken. */
  receive(): Promise<WebSocketMessage | undefined> {
    return this.#inbox.take().then(({ value }) => value);
  }

  /** As `receive()`. Leaving the loop does not close the connection. */
  [Symbol.asyncIterator](): AsyncIterator<WebSocketMessage> {
    const iterator: AsyncIterableIterator<WebSocketMessage> = {
      next: () => this.#inbox.take(),
      return: async () => ({ done: true, value: undefined }),
      [Symbol.asyncIterator]: () => iterator,
    };
    return iterator;
  }

  /**
   * Sends a string as text, and bytes as binary. Resolves when the message has left and the bytes may be reused.
   * Rejects if the connection has closed, and is safe to leave un-awaited.
   */
  send(message: WebSocketMessage): Promise<void> {
    checkValue('A message', message, is.content);
    this.#dropIfBehind();
    return this.isOpen ? this.#outbox.send(message) : ignorable(Promise.reject(this.#closedError()));
  }

  /** @internal For a broadcast. */
  sendEncoded(message: EncodedMessage): void {
    this.#dropIfBehind();
    if (this.isOpen) this.#outbox.sendEncoded(message);
  }

  /** Resolves to the round-trip time in milliseconds. Rejects as `send()` does. */
  ping(): Promise<number> {
    return this.isOpen ? this.#pings.measure() : ignorable(Promise.reject(this.#closedError()));
  }

  /** Closes after what has been sent, and returns `closed`. Messages that arrive from now on are dropped. */
  close(code: number = NORMAL, reason = ''): Promise<WebSocketClosure> {
    checkValue('A close code', code, CLOSE_CODE_RULE);
    checkValue('A close reason', reason, CLOSE_REASON_RULE);
    if (this.isOpen) this.#sendClose(code, reason);
    return this.closed;
  }

  /** Drops the connection at once, without a close frame. */
  abort(error: Error = new PierheadError('ERR_ABORTED', 'The WebSocket was aborted')): void {
    this.#closure ??= { code: ABNORMAL, reason: '', error };
    this.#outbox.abort();
    this.#inbox.end();
    this.#stream.destroy();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.close();
  }

  async #run(negotiated: NegotiatedSettings): Promise<WebSocketClosure> {
    const stream = this.#stream;
    const reader = new MessageReader(stream, this.#inbox, negotiated, {
      onActivity: () => this.#pings.onActivity(),
      onPing: (payload) => this.#outbox.pong(payload),
      onPong: (payload) => this.#pings.onPong(payload),
      onCloseFrame: (code, reason) => this.#conclude({ code, reason, error: undefined }),
      onFailure: (error) => this.#refuse(error),
      onEnd: () => this.abort(connectionClosed()),
    });
    if (!stream.closed) await new Promise((resolve) => stream.on('close', resolve));
    // The last messages and the close frame may have arrived just before the stream closed.
    while (reader.inflating) await reader.inflating;
    this.abort(connectionClosed());
    this.#deadline.cancel();
    this.#pings.stop(this.#closedError());
    return this.#closure as WebSocketClosure;
  }

  #dropIfBehind(): void {
    const { maxUnsentSize } = this.#settings;
    if (!this.isOpen || this.#outbox.unsentSize <= maxUnsentSize) return;
    const problem = `The peer has left more than maxUnsentSize (${maxUnsentSize} bytes) unread`;
    this.abort(new PierheadError('ERR_WEBSOCKET_BACKLOG', problem));
  }

  #refuse(error: Error): void {
    if (error instanceof WebSocketProtocolError)
      this.#conclude({ code: error.closeCode, reason: error.message, error });
    else this.abort(error);
  }

  /** Nothing more is read. The peer gets a close frame, if it has had none, and then the end of the stream. */
  #conclude(closure: WebSocketClosure): void {
    if (this.#closure) return;
    this.#closure = closure;
    this.#sendClose(closure.code === NO_STATUS ? undefined : closure.code, closure.reason).then(() =>
      this.#stream.end(),
    );
  }

  #sendClose(code: number | undefined, reason: string): Promise<unknown> {
    this.#inbox.end();
    if (this.isOpen) this.#deadline.schedule(this.#settings.closeTimeout);
    return this.#outbox.close(code, reason);
  }

  #onCloseTimeout(): void {
    const message = `The peer did not close within closeTimeout (${this.#settings.closeTimeout} ms)`;
    this.abort(new TimeoutError('ERR_CLOSE_TIMEOUT', message));
  }

  #onSilence(): void {
    // A pong cannot be seen while messages that nobody takes stand before it.
    if (this.#inbox.isFull) this.#pings.onActivity();
    else if (this.isOpen) {
      const message = `The peer did not answer a ping within pingInterval (${this.#settings.pingInterval} ms)`;
      this.abort(new TimeoutError('ERR_IDLE_TIMEOUT', message));
    }
  }

  #closedError(): Error {
    const cause = this.#closure?.error;
    const message = `The WebSocket has closed${cause ? `: ${cause.message}` : ''}`;
    return new PierheadError('ERR_WEBSOCKET_CLOSED', message, cause && { cause });
  }
}
