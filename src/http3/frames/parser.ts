import { ByteAccumulator } from '../../base/bytes.js';
import { VarintReader } from './varint-reader.js';

/** What becomes of a payload: it goes to `onPiece` as it arrives, or to `onFrame` when it is whole, or nowhere. */
export type Treatment = 'pass' | 'gather' | 'skip';

/** It may throw, or pause the parser. Bytes are borrowed. */
export interface FrameListener {
  /** It must limit the `length` of what it has gathered. */
  onFrameHeader(type: number, length: number): Treatment;
  onPiece(bytes: Buffer, start: number, end: number): void;
  onFrame(type: number, bytes: Buffer, start: number, end: number): void;
}

/** Reads the frames of one stream from bytes that are split anywhere (RFC 9114 section 7.1). */
export class FrameParser {
  /** Makes `parse` return before the next byte. */
  isPaused = false;
  /** How many of the bytes given to `parse` it has not reached. */
  unread = 0;
  readonly #listener: FrameListener;
  readonly #varint = new VarintReader();
  #state: 'type' | 'length' | Treatment = 'type';
  #type = 0;
  /** The bytes of the payload that are still to come. */
  #needed = 0;
  #partial: ByteAccumulator | undefined;

  constructor(listener: FrameListener) {
    this.#listener = listener;
  }

  get isBetweenFrames(): boolean {
    return this.#state === 'type' && this.#varint.missing === 0;
  }

  parse(bytes: Buffer, start: number, end: number): void {
    this.unread = end - start;
    while (this.unread > 0 && !this.isPaused) {
      if (this.#state === 'type' || this.#state === 'length') this.#readHeader(bytes, end - this.unread, end);
      else this.#readPayload(bytes, end - this.unread);
    }
  }

  #readHeader(bytes: Buffer, start: number, end: number): void {
    const varint = this.#varint;
    const position = varint.read(bytes, start, end);
    this.unread = end - position;
    if (varint.missing > 0) return;
    if (this.#state === 'type') {
      this.#type = varint.value;
      this.#state = 'length';
      return;
    }
    this.#needed = varint.value;
    this.#state = this.#listener.onFrameHeader(this.#type, this.#needed);
    if (this.#needed === 0) this.#readPayload(bytes, position);
  }

  #readPayload(bytes: Buffer, start: number): void {
    const treatment = this.#state;
    const length = Math.min(this.#needed, this.unread);
    const end = start + length;
    this.unread -= length;
    this.#needed -= length;
    if (this.#needed === 0) this.#state = 'type';
    if (treatment === 'gather') this.#gather(bytes, start, end);
    else if (treatment === 'pass' && length > 0) this.#listener.onPiece(bytes, start, end);
  }

  #gather(bytes: Buffer, start: number, end: number): void {
    if (this.#needed === 0 && this.#partial === undefined) {
      this.#listener.onFrame(this.#type, bytes, start, end);
      return;
    }
    this.#partial ??= new ByteAccumulator();
    this.#partial.append(bytes, start, end);
    if (this.#needed > 0) return;
    const whole = this.#partial.take();
    this.#partial = undefined;
    this.#listener.onFrame(this.#type, whole, 0, whole.length);
  }
}
