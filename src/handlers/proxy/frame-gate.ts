import { Transform, type TransformCallback } from 'node:stream';
import { WebSocketCloseCode } from '../../../generated/websocket-close-code.js';

const CLOSE_OPCODE = 0x8;
const GOING_AWAY = Buffer.from([0x80 | CLOSE_OPCODE, 2, 0, 0]);
GOING_AWAY.writeUInt16BE(WebSocketCloseCode.GOING_AWAY, 2);

/** The values of the 7-bit length that announce a longer one, and its size (RFC 6455 section 5.2). */
const EXTENDED_LENGTHS: Readonly<Record<number, number>> = { 126: 2, 127: 8 };

/** Passes a server's WebSocket frames on untouched, and knows where each ends, so that a close can go between two. */
export class FrameGate extends Transform {
  /** Of a frame's head, while that is incomplete. */
  #head: number[] = [];
  #payloadLeft = 0;
  #hasSeenClose = false;
  #state: 'open' | 'closing' | 'closed' = 'open';

  /** Sends 1001 after the frame in progress, and drops what follows. The client's reply then closes the upstream. */
  goAway(): void {
    if (this.#state !== 'open' || this.#hasSeenClose || this.writableEnded) return;
    this.#state = 'closing';
    this.#closeIfDue();
  }

  override _transform(bytes: Buffer, _encoding: string, done: TransformCallback): void {
    let offset = 0;
    while (offset < bytes.length && (this.#state === 'open' || !this.#isBetweenFrames)) {
      const skipped = Math.min(this.#payloadLeft, bytes.length - offset);
      this.#payloadLeft -= skipped;
      if (skipped > 0) offset += skipped;
      else this.#readHead(bytes.readUInt8(offset++));
    }
    if (offset > 0) this.push(bytes.subarray(0, offset));
    this.#closeIfDue();
    done();
  }

  get #isBetweenFrames(): boolean {
    return this.#payloadLeft === 0 && this.#head.length === 0;
  }

  /** A server's frames have no mask. */
  #readHead(byte: number): void {
    this.#head.push(byte);
    const [first = 0, second, ...extended] = this.#head;
    this.#hasSeenClose ||= (first & 0x0f) === CLOSE_OPCODE;
    if (second === undefined || extended.length < (EXTENDED_LENGTHS[second & 0x7f] ?? 0)) return;
    this.#payloadLeft = extended.length === 0 ? second & 0x7f : extended.reduce((sum, each) => sum * 256 + each);
    this.#head = [];
  }

  #closeIfDue(): void {
    if (this.#state !== 'closing' || !this.#isBetweenFrames) return;
    this.#state = 'closed';
    this.push(GOING_AWAY);
  }
}
