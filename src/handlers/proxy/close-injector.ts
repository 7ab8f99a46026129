import { Transform, type TransformCallback } from 'node:stream';
import { WebSocketCloseCode } from '../../../generated/websocket-close-code.js';
import { WebSocketOpcode } from '../../../generated/websocket-table.js';
import {
  encodeClosePayload,
  encodeFrame,
  headerLengthOf,
  MAX_HEADER_LENGTH,
  OPCODE_BITS,
  payloadLengthOf,
} from '../../websocket/frame.js';

const GOING_AWAY = encodeFrame(WebSocketOpcode.CLOSE, encodeClosePayload(WebSocketCloseCode.GOING_AWAY, ''), false);

/** Passes a server's WebSocket frames on untouched, and knows where each ends, so that a close can go between two. */
export class CloseInjector extends Transform {
  readonly #header = Buffer.alloc(MAX_HEADER_LENGTH);
  /** How much of a frame's header has come, while that is incomplete. */
  #headerLength = 0;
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
    while (offset < bytes.length && (this.#state === 'open' || !this.#isBetweenFrames())) {
      const skipped = Math.min(this.#payloadLeft, bytes.length - offset);
      this.#payloadLeft -= skipped;
      if (skipped > 0) offset += skipped;
      else this.#readHeader(bytes.readUInt8(offset++));
    }
    if (offset > 0) this.push(bytes.subarray(0, offset));
    this.#closeIfDue();
    done();
  }

  #isBetweenFrames(): boolean {
    return this.#payloadLeft === 0 && this.#headerLength === 0;
  }

  #readHeader(byte: number): void {
    const header = this.#header;
    header[this.#headerLength++] = byte;
    this.#hasSeenClose ||= (header.readUInt8(0) & OPCODE_BITS) === WebSocketOpcode.CLOSE;
    if (this.#headerLength < headerLengthOf(header.readUInt8(1))) return;
    this.#payloadLeft = payloadLengthOf(header, 0);
    this.#headerLength = 0;
  }

  #closeIfDue(): void {
    if (this.#state !== 'closing' || !this.#isBetweenFrames()) return;
    this.#state = 'closed';
    this.push(GOING_AWAY);
  }
}
