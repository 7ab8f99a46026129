import type { Duplex, Writable } from 'node:stream';
import { WebSocketCloseCode } from '../../generated/websocket-close-code.js';
import { ignorable, noop } from '../base/callback.js';
import { PierheadError, TimeoutError, toError } from '../base/errors.js';
import { checkValue, is } from '../base/options.js';
import { Timeout } from '../base/timeout.js';
import { connectionClosed } from '../io/end-point.js';
import { closeCodeOf, DEFLATE } from './framing.js';
import type { Agreement } from './handshake.js';
import { Inbox, type WebSocketMessage } from './inbox.js';
import type { WebSocketSettings } from './options.js';
import { Outbox } from './outbox.js';
import { Pings } from './pings.js';

/** How a WebSocket ended. */
export interface WebSocketClosure {
  /** What the peer's close frame said; or the code that the peer was refused with; or 1006. */
  readonly code: number;
  readonly reason: string;
  /** The cause, unless the peer's close frame ended it. */
  readonly error: Error | undefined;
}

const { NORMAL, NO_STATUS, ABNORMAL, PROTOCOL_ERROR, MESSAGE_TOO_BIG } = WebSocketCloseCode;

/** Deflate can grow a thousandfold, so compressed input is taken in small steps, with backpressure between them. */
const COMPRESSED_STEP = 4096;

// RFC 6455 sections 7.4 and 5.5.
const CLOSE_CODE = is.either(is.integer(1000, 1003), is.integer(1007, 1014), is.integer(3000, 4999));
const CLOSE_REASON = is.rule(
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
  constructor(stream: Duplex, agreement: Agreement) {
    this.subprotocol = agreement.subprotocol;
    this.isCompressed = agreement.deflate !== undefined;
    this.#stream = stream;
    this.#settings = agreement.settings;
    this.#outbox = new Outbox(stream, agreement);
    this.#pings = new Pings(this.#outbox, agreement.settings.pingInterval, () => this.#onSilence());
    // Messages that came before the peer's end may still be waiting for their turn.
    stream.allowHalfOpen = true;
    stream
      .on('error', (error) => this.abort(connectionClosed(error)))
      .on('close', () => this.abort(connectionClosed()));
    this.closed = this.#run(agreement);
  }

  /** Whether messages can be sent. */
  get isOpen(): boolean {
    return !this.#outbox.isClosed;
  }

  /** The next message, or `undefined` once the connection is closing and those that had arrived have been taken. */
  receive(): Promise<WebSocketMessage | undefined> {
    return this.#inbox.take();
  }

  /** As `receive()`. Leaving the loop does not close the connection. */
  async *[Symbol.asyncIterator](): AsyncIterator<WebSocketMessage> {
    for (let message = await this.receive(); message !== undefined; message = await this.receive()) yield message;
  }

  /**
   * Sends a string as text, and bytes as binary. Resolves when the message has left and the bytes may be reused.
   * Rejects if the connection has closed, and is safe to leave un-awaited.
   */
  send(message: WebSocketMessage): Promise<void> {
    checkValue('A message', message, is.content);
    const { maxUnsentSize } = this.#settings;
    if (this.isOpen && this.#outbox.unsentSize > maxUnsentSize) {
      const problem = `The peer has left more than maxUnsentSize (${maxUnsentSize} bytes) unread`;
      this.abort(new PierheadError('ERR_WEBSOCKET_BACKLOG', problem));
    }
    if (!this.isOpen) return ignorable(Promise.reject(this.#closedError()));
    return ignorable(
      new Promise((resolve, reject) =>
        this.#outbox.send(message, (error) => {
          this.#pings.onSent();
          if (error || this.#stream.destroyed) reject(this.#closedError());
          // A loop that awaits each send must not starve the other connections.
          else setImmediate(resolve);
        }),
      ),
    );
  }

  /** Resolves to the round-trip time in milliseconds. Rejects as `send()` does. */
  ping(): Promise<number> {
    return this.isOpen ? this.#pings.measure() : ignorable(Promise.reject(this.#closedError()));
  }

  /** Closes after what has been sent, and returns `closed`. Messages that arrive from now on are dropped. */
  close(code: number = NORMAL, reason = ''): Promise<WebSocketClosure> {
    checkValue('A close code', code, CLOSE_CODE);
    checkValue('A close reason', reason, CLOSE_REASON);
    if (this.isOpen) this.#sendClose(code, reason);
    return this.closed;
  }

  /** Drops the connection at once, without a close frame. */
  abort(error: Error = new PierheadError('ERR_ABORTED', 'The WebSocket was aborted')): void {
    this.#closure ??= { code: ABNORMAL, reason: '', error };
    this.#outbox.isClosed = true;
    this.#inbox.end();
    this.#stream.destroy();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.close();
  }

  async #run(agreement: Agreement): Promise<WebSocketClosure> {
    const receiver = this.#createReceiver(agreement);
    const stream = this.#stream;
    const gone = new Promise((resolve) => (stream.closed ? resolve(undefined) : stream.on('close', resolve)));
    try {
      // After a close frame this goes on discarding, so that unread input cannot reset the connection under ours.
      for await (const bytes of stream.iterator({ destroyOnReturn: false })) await this.#feed(receiver, bytes);
      if (!this.#closure) this.abort(connectionClosed());
    } catch (thrown) {
      this.abort(connectionClosed(toError(thrown)));
    }
    await gone;
    this.#deadline.cancel();
    this.#pings.stop(this.#closedError());
    agreement.deflate?.cleanup();
    return this.#closure as WebSocketClosure;
  }

  #createReceiver({ framing, deflate, isServer, settings }: Agreement): Writable {
    const limits = { maxPayload: settings.maxMessageSize, maxFragments: 2 ** 16, maxBufferedChunks: 2 ** 18 };
    return new framing.Receiver({ extensions: { [DEFLATE]: deflate }, isServer, ...limits })
      .on('message', (bytes: Buffer, isBinary: boolean) => this.#inbox.put(isBinary ? bytes : bytes.toString()))
      .on('ping', (payload: Buffer) => this.#outbox.pong(payload))
      .on('pong', (payload: Buffer) => this.#pings.onPong(payload))
      .on('conclude', (code: number, reason: Buffer) => this.#conclude({ code, reason: `${reason}`, error: undefined }))
      .on('error', noop);
  }

  async #feed(receiver: Writable, bytes: Buffer): Promise<void> {
    const step = this.isCompressed ? COMPRESSED_STEP : bytes.length;
    for (let offset = 0; offset < bytes.length && !this.#closure; offset += step) {
      this.#pings.onHeard();
      const error = await new Promise((resolve) => receiver.write(bytes.subarray(offset, offset + step), resolve));
      if (error) this.#refuse(toError(error));
      if (this.#inbox.isFull) await this.#inbox.whenRoom();
    }
  }

  #refuse(cause: Error): void {
    const code = closeCodeOf(cause) ?? PROTOCOL_ERROR;
    const limit = `maxMessageSize (${this.#settings.maxMessageSize} bytes)`;
    const reason = code === MESSAGE_TOO_BIG ? `A message is larger than ${limit}` : cause.message.slice(0, 123);
    this.#conclude({ code, reason, error: new PierheadError('ERR_WEBSOCKET_PROTOCOL', reason, { cause }) });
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
    if (this.#inbox.isFull) this.#pings.onHeard();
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
