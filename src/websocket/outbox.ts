import type { Duplex } from 'node:stream';
import { noop } from '../base/callback.js';
import { DEFLATE, type FrameSender } from './framing.js';
import type { Agreement } from './handshake.js';
import { type WebSocketMessage, weightOf } from './inbox.js';

/** Shorter messages gain too little to be worth a trip to zlib's threads. */
const MIN_COMPRESSED_LENGTH = 256;
const MAX_UNSENT_PONGS = 64;

/** Writes frames in order, and knows how much is still unsent. Nothing follows its close frame. */
export class Outbox {
  unsentSize = 0;
  isClosed = false;
  readonly #sender: FrameSender;
  readonly #mask: boolean;
  readonly #compresses: boolean;
  #unsentPongs = 0;
  #latestPing: Uint8Array | undefined;
  #closeSent: Promise<unknown> | undefined;

  constructor(stream: Duplex, { framing, deflate, isServer }: Agreement) {
    this.#sender = new framing.Sender(stream, { [DEFLATE]: deflate });
    this.#mask = !isServer;
    this.#compresses = deflate !== undefined;
  }

  send(message: WebSocketMessage, done: (error?: Error | null) => void): void {
    const weight = weightOf(message);
    const compress = this.#compresses && message.length >= MIN_COMPRESSED_LENGTH;
    this.unsentSize += weight;
    this.#sender.send(
      message,
      { binary: typeof message !== 'string', compress, fin: true, mask: this.#mask },
      (error) => {
        this.unsentSize -= weight;
        done(error);
      },
    );
  }

  ping(payload: string, done: () => void = noop): void {
    if (!this.isClosed) this.#sender.ping(payload, this.#mask, done);
  }

  /** A peer that pings and does not read is owed only its latest pong (RFC 6455 section 5.5.3). */
  pong(payload: Uint8Array): void {
    this.#latestPing = this.#unsentPongs < MAX_UNSENT_PONGS ? undefined : payload;
    if (this.isClosed || this.#latestPing) return;
    this.#unsentPongs++;
    // A copy, since the payload is a view that would keep a whole read alive.
    this.#sender.pong(Uint8Array.from(payload), this.#mask, (error) => {
      this.#unsentPongs--;
      if (this.#latestPing && !error) this.pong(this.#latestPing);
    });
  }

  /** Resolves when the first close frame has left, or never will. */
  close(code: number | undefined, reason: string): Promise<unknown> {
    this.isClosed = true;
    this.#closeSent ??= new Promise((resolve) => this.#sender.close(code, reason, this.#mask, resolve));
    return this.#closeSent;
  }
}
