import type { Duplex } from 'node:stream';
import { WebSocketOpcode } from '../../generated/websocket-table.js';
import { ignorable, noop } from '../base/callback.js';
import { toError } from '../base/errors.js';
import { Deflater } from './deflate.js';
import { COMPRESSED_BIT, encodeClosePayload, encodeFrame } from './frame.js';
import { FrameWriter, type FrameWriterListener } from './frame-writer.js';
import type { NegotiatedSettings } from './handshake.js';
import { MESSAGE_OVERHEAD, type WebSocketMessage } from './inbox.js';

/** Shorter messages gain too little to be worth setting zlib up. */
const MIN_COMPRESSED_LENGTH = 256;
/** Past this much unsent output, compression moves to the thread pool, so that a burst holds nobody else up. */
const MAX_BURST_SIZE = 32 * 1024;
const MAX_UNSENT_PONGS = 64;

/** A message with its frame as a server sends it. `message` shares the frame's bytes. */
export interface EncodedMessage {
  readonly message: WebSocketMessage;
  readonly frame: Buffer;
}

const opcodeOf = (message: WebSocketMessage): number =>
  typeof message === 'string' ? WebSocketOpcode.TEXT : WebSocketOpcode.BINARY;

export function encodeMessage(message: WebSocketMessage): EncodedMessage {
  const frame = encodeFrame(opcodeOf(message), message, false);
  return { frame, message: typeof message === 'string' ? message : frame.subarray(frame.length - message.length) };
}

/** Sends frames in order, compressed if that was agreed, and knows how much is unsent. Nothing follows a close frame. */
export class Outbox {
  readonly #stream: Duplex;
  readonly #writer: FrameWriter;
  readonly #deflater: Deflater | undefined;
  #isClosed = false;
  /** Frames that are being compressed, or wait behind one that is: their size, and the end of their queue. */
  #queuedSize = 0;
  #lastQueued: Promise<unknown> = Promise.resolve();
  #unsentPongs = 0;
  #latestPing: Uint8Array | undefined;
  #closeSent: Promise<void> | undefined;

  constructor(stream: Duplex, { deflate, isServer }: NegotiatedSettings, listener: FrameWriterListener) {
    this.#stream = stream;
    this.#writer = new FrameWriter(stream, !isServer, listener);
    this.#deflater = deflate && new Deflater(deflate);
  }

  get isClosed(): boolean {
    return this.#isClosed;
  }

  get unsentSize(): number {
    return this.#writer.unsentSize + this.#queuedSize;
  }

  /** Resolves when the message has left. It is safe to leave un-awaited. */
  send(message: WebSocketMessage): Promise<void> {
    const opcode = opcodeOf(message);
    if (!this.#deflater || message.length < MIN_COMPRESSED_LENGTH) return this.#sendFrame(opcode, message);
    const type = opcode | COMPRESSED_BIT;
    const deflated =
      this.unsentSize < MAX_BURST_SIZE && this.#queuedSize === 0 && this.#deflater.deflateAtOnce(message);
    return deflated ? this.#writer.write(type, deflated) : this.#enqueue(type, message);
  }

  /** A client must mask each frame again, and a frame cannot pass one that is being compressed. */
  sendEncoded({ message, frame }: EncodedMessage): void {
    if (this.#writer.isMasked || this.#queuedSize > 0) this.#sendFrame(opcodeOf(message), message);
    else this.#writer.writeFrame(frame);
  }

  ping(payload: string, onSent: () => void = noop): void {
    if (!this.#isClosed) this.#sendFrame(WebSocketOpcode.PING, payload).then(onSent, noop);
  }

  /** A peer that pings and does not read is owed only its latest pong (RFC 6455 section 5.5.3). */
  pong(payload: Uint8Array): void {
    this.#latestPing = this.#unsentPongs < MAX_UNSENT_PONGS ? undefined : payload;
    if (this.#isClosed || this.#latestPing) return;
    this.#unsentPongs++;
    this.#sendFrame(WebSocketOpcode.PONG, payload).then(() => {
      this.#unsentPongs--;
      if (this.#latestPing) this.pong(this.#latestPing);
    }, noop);
  }

  /** Resolves when the first close frame has left, or never will. */
  close(code: number | undefined, reason: string): Promise<void> {
    this.#isClosed = true;
    const payload = code === undefined ? '' : encodeClosePayload(code, reason);
    this.#closeSent ??= this.#sendFrame(WebSocketOpcode.CLOSE, payload).catch(noop);
    return this.#closeSent;
  }

  /** Hands the stream what is ready. The caller then destroys the stream. */
  abort(): void {
    this.#isClosed = true;
    this.#writer.flush();
  }

  #sendFrame(type: number, payload: WebSocketMessage): Promise<void> {
    return this.#queuedSize > 0 ? this.#enqueue(type, payload) : this.#writer.write(type, payload);
  }

  #enqueue(type: number, payload: WebSocketMessage): Promise<void> {
    const size = payload.length + MESSAGE_OVERHEAD;
    this.#queuedSize += size;
    const turn = this.#lastQueued.then(async () => {
      const content = type & COMPRESSED_BIT ? await this.#compress(payload) : payload;
      this.#queuedSize -= size;
      // In an object, so that the next frame does not wait until this one has left.
      return { written: this.#writer.write(type, content) };
    });
    this.#lastQueued = turn;
    return ignorable(turn.then(({ written }) => written));
  }

  /** Without a stream the result does not matter: the writer rejects it. */
  async #compress(message: WebSocketMessage): Promise<WebSocketMessage> {
    try {
      if (!this.#stream.destroyed) return await (this.#deflater as Deflater).deflate(message);
    } catch (thrown) {
      this.#stream.destroy(toError(thrown));
    }
    return '';
  }
}
