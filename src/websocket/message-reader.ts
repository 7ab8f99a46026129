import { Buffer } from 'node:buffer';
import type { Duplex } from 'node:stream';
import { WebSocketCloseCode } from '../../generated/websocket-close-code.js';
import { WebSocketOpcode } from '../../generated/websocket-table.js';
import { EMPTY_BYTES, toOwned } from '../base/bytes.js';
import { toError } from '../base/errors.js';
import { wasValidUtf8 } from '../http/content/charset.js';
import { type ReadListener, SocketReader } from '../io/socket-reader.js';
import { Inflater } from './deflate.js';
import { WebSocketProtocolError } from './errors.js';
import { type FrameListener, FrameParser } from './frame-parser.js';
import type { NegotiatedSettings } from './handshake.js';
import type { Inbox } from './inbox.js';
import { CLOSE_CODE_RULE } from './options.js';

/** For one read. The next message goes to the thread pool, so that other connections get their turn. */
const MAX_SYNC_INFLATIONS = 16;

export interface MessageReaderListener {
  /** Bytes have arrived, so the peer is alive. */
  onActivity(): void;
  onPing(payload: Buffer): void;
  onPong(payload: Buffer): void;
  // At most one of the following is called.
  onCloseFrame(code: number, reason: string): void;
  /** A `WebSocketProtocolError`, unless the fault is on this side. */
  onFailure(error: Error): void;
  /** The stream ended without a close frame. */
  onEnd(): void;
}

/** Reads a stream into an inbox, and pauses the stream while that is full or a message is being inflated. */
export class MessageReader implements FrameListener, ReadListener {
  readonly #stream: Duplex;
  readonly #input: SocketReader;
  readonly #inbox: Inbox;
  readonly #listener: MessageReaderListener;
  readonly #parser: FrameParser;
  readonly #inflater: Inflater | undefined;
  /** When `done`, input is discarded. Left unread, it could reset the connection before our close frame arrives. */
  #state: 'reading' | 'inflating' | 'blocked' | 'done' = 'reading';
  /** What followed the message that is being inflated, and the last bytes of a stream that ended during a pause. */
  #unparsed = EMPTY_BYTES;
  #lastInflation: Promise<void> | undefined;
  #syncInflationsLeft = 0;

  constructor(stream: Duplex, inbox: Inbox, negotiated: NegotiatedSettings, listener: MessageReaderListener) {
    const { isServer, deflate, settings } = negotiated;
    const { maxMessageSize } = settings;
    this.#stream = stream;
    this.#inbox = inbox;
    this.#listener = listener;
    this.#parser = new FrameParser(this, { isMasked: isServer, allowsCompression: !!deflate, maxMessageSize });
    this.#inflater = deflate && new Inflater(deflate, maxMessageSize);
    this.#input = new SocketReader(stream, this);
    stream.resume();
    queueMicrotask(() => this.#checkInputEnd());
  }

  /** While a message is being inflated: resolves when that is done, and what followed it has been parsed. */
  get inflating(): Promise<void> | undefined {
    return this.#state === 'inflating' ? this.#lastInflation : undefined;
  }

  onMessage(bytes: Buffer, start: number, end: number, isText: boolean, isCompressed: boolean): void {
    if (this.#inbox.isEnded) return;
    if (isCompressed) this.#inflate(bytes.subarray(start, end), isText);
    else if (isText) this.#inbox.put(decodeText(bytes, start, end, 'A text message'));
    else this.#inbox.put(toOwned(bytes.subarray(start, end)));
  }

  onControlFrame(opcode: WebSocketOpcode, payload: Buffer): void {
    if (opcode === WebSocketOpcode.PING) this.#listener.onPing(toOwned(payload));
    else if (opcode === WebSocketOpcode.PONG) this.#listener.onPong(payload);
    else {
      const code = closeCodeIn(payload);
      const reason = decodeText(payload, 2, payload.length, 'The reason of a close frame');
      this.#finish();
      this.#listener.onCloseFrame(code, reason);
    }
  }

  onData(bytes: Buffer): void {
    this.#listener.onActivity();
    if (this.#state === 'inflating' || this.#state === 'blocked') {
      this.#unparsed = Buffer.concat([this.#unparsed, bytes]);
      return;
    }
    this.#parse(bytes);
    if (this.#state === 'reading' && this.#inbox.isFull) this.#waitForRoom();
  }

  onEnd(): void {
    this.#checkInputEnd();
  }

  /** The end of the stream counts only when all that came before it has been parsed. */
  #checkInputEnd(): void {
    const hasWorkLeft = this.#state === 'inflating' || this.#unparsed.length > 0;
    if (!this.#stream.readableEnded || hasWorkLeft || this.#state === 'done') return;
    this.#finish();
    this.#listener.onEnd();
  }

  #parse(bytes: Buffer): void {
    let offset = 0;
    this.#syncInflationsLeft = MAX_SYNC_INFLATIONS;
    try {
      while (offset < bytes.length && this.#state === 'reading') offset = this.#parser.parse(bytes, offset);
    } catch (thrown) {
      this.#fail(thrown);
    }
    if (this.#state === 'inflating') this.#unparsed = toOwned(bytes.subarray(offset));
  }

  #inflate(payload: Buffer, isText: boolean): void {
    const mayGoOn = this.#syncInflationsLeft-- > 0 && !this.#inbox.isFull;
    const message = mayGoOn && (this.#inflater as Inflater).inflateAtOnce(payload);
    if (message) this.onMessage(message, 0, message.length, isText, false);
    else this.#lastInflation = this.#inflateInPool(payload, isText);
  }

  /** Deflate can grow a thousandfold, so the inbox must have room before each further message is parsed. */
  async #inflateInPool(payload: Buffer, isText: boolean): Promise<void> {
    this.#state = 'inflating';
    this.#input.pause();
    try {
      const message = await (this.#inflater as Inflater).inflate(payload);
      this.onMessage(message, 0, message.length, isText, false);
    } catch (thrown) {
      return this.#fail(thrown);
    }
    this.#listener.onActivity();
    if (this.#inbox.isFull) this.#waitForRoom();
    else this.#resume();
  }

  #waitForRoom(): void {
    this.#state = 'blocked';
    this.#input.pause();
    this.#inbox.whenRoom().then(() => this.#state === 'blocked' && this.#resume());
    this.#checkInputEnd();
  }

  #resume(): void {
    const bytes = this.#unparsed;
    this.#unparsed = EMPTY_BYTES;
    this.#state = 'reading';
    this.#parse(bytes);
    if (this.#state === 'reading' && this.#inbox.isFull) this.#waitForRoom();
    else if (this.#state === 'reading') this.#input.resume();
    this.#checkInputEnd();
  }

  #fail(thrown: unknown): void {
    this.#finish();
    this.#listener.onFailure(toError(thrown));
  }

  #finish(): void {
    this.#state = 'done';
    this.#unparsed = EMPTY_BYTES;
    this.#input.resume();
  }
}

function decodeText(bytes: Buffer, start: number, end: number, subject: string): string {
  const text = bytes.toString(undefined, start, end);
  if (wasValidUtf8(text, bytes, start, end)) return text;
  throw new WebSocketProtocolError(`${subject} is not valid UTF-8`, WebSocketCloseCode.INVALID_DATA);
}

/** RFC 6455 section 5.5.1. */
function closeCodeIn(payload: Buffer): number {
  if (payload.length === 0) return WebSocketCloseCode.NO_STATUS;
  if (payload.length === 1) throw new WebSocketProtocolError('A close frame has a truncated code');
  const code = payload.readUInt16BE();
  if (!CLOSE_CODE_RULE.test(code)) throw new WebSocketProtocolError(`Invalid close code ${code}`);
  return code;
}
