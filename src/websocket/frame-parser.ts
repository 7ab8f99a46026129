import { Buffer } from 'node:buffer';
import { WebSocketOpcode } from '../../generated/websocket-table.js';
import { ByteAccumulator } from '../base/bytes.js';
import { messageTooBig, WebSocketProtocolError } from './errors.js';
import {
  applyMask,
  COMPRESSED_BIT,
  FIN_BIT,
  headerLengthOf,
  isControl,
  MASK_BIT,
  MASK_KEY_LENGTH,
  MAX_HEADER_LENGTH,
  MAX_SHORT_LENGTH,
  OPCODE_BITS,
  payloadLengthOf,
  RESERVED_BITS,
} from './frame.js';

export interface FrameListener {
  /**
   * A whole message in `bytes[start, end)`, with its fragments joined. Text is not decoded or checked yet, and
   * its bytes are overwritten after the call.
   */
  onMessage(bytes: Buffer, start: number, end: number, isText: boolean, isCompressed: boolean): void;
  /** A close, ping or pong frame. */
  onControlFrame(opcode: WebSocketOpcode, payload: Buffer): void;
}

export interface FrameRules {
  /** A client's frames must be masked, and a server's must not (RFC 6455 section 5.1). */
  readonly isMasked: boolean;
  readonly allowsCompression: boolean;
  readonly maxMessageSize: number;
}

/** Text is decoded and its bytes are dropped, so the next long text of any connection is gathered in the same memory. */
let spare: ByteAccumulator | undefined;
const MAX_SPARE_LENGTH = 1024 * 1024;

/** Parses the frames of RFC 6455 section 5, however the bytes are split. It does no I/O. */
export class FrameParser {
  readonly #listener: FrameListener;
  readonly #rules: FrameRules;
  #state: 'header' | 'payload' = 'header';
  /** A header that is split between reads. */
  #partialHeader: Buffer | undefined;
  #partialHeaderLength = 0;

  // The frame in progress.
  #firstByte = 0;
  #maskKey = 0;
  #payloadLength = 0;
  #payloadRead = 0;

  /** The first byte of the first frame of the message in progress. */
  #messageStart: number | undefined;
  // Only for payloads that come in pieces. A control frame may stand between the fragments of a message.
  #messageBytes: ByteAccumulator | undefined;
  readonly #controlBytes = new ByteAccumulator();

  constructor(listener: FrameListener, rules: FrameRules) {
    this.#listener = listener;
    this.#rules = rules;
  }

  /**
   * Reads up to the end of one frame, and returns the new offset. It unmasks `bytes` in place, and may give the
   * listener a view of them. After it has thrown a `WebSocketProtocolError`, it must not be called again.
   */
  parse(bytes: Buffer, offset: number): number {
    const start = this.#state === 'header' ? this.#readHeader(bytes, offset) : offset;
    return this.#state === 'payload' ? this.#readPayload(bytes, start) : start;
  }

  #readHeader(bytes: Buffer, offset: number): number {
    if (this.#partialHeaderLength === 0 && offset + 1 < bytes.length) {
      const end = offset + headerLengthOf(bytes[offset + 1] as number);
      if (end <= bytes.length) {
        this.#onHeader(bytes, offset, end);
        return end;
      }
    }
    this.#partialHeader ??= Buffer.alloc(MAX_HEADER_LENGTH);
    const header = this.#partialHeader;
    let next = offset;
    while (next < bytes.length && this.#state === 'header') {
      header[this.#partialHeaderLength++] = bytes[next++] as number;
      // No header has one byte, so a second byte left from an earlier header does no harm.
      if (this.#partialHeaderLength < headerLengthOf(header[1] as number)) continue;
      this.#onHeader(header, 0, this.#partialHeaderLength);
      this.#partialHeaderLength = 0;
    }
    return next;
  }

  #onHeader(bytes: Buffer, start: number, end: number): void {
    const firstByte = bytes[start] as number;
    const isMasked = ((bytes[start + 1] as number) & MASK_BIT) !== 0;
    const length = payloadLengthOf(bytes, start);
    const problem = this.#problemOf(firstByte, isMasked, length);
    if (problem !== undefined) throw new WebSocketProtocolError(problem);
    if (!isControl(firstByte & OPCODE_BITS)) {
      const { maxMessageSize } = this.#rules;
      if ((this.#messageBytes?.length ?? 0) + length > maxMessageSize) throw messageTooBig(maxMessageSize);
      this.#messageStart ??= firstByte;
    }
    this.#state = 'payload';
    this.#firstByte = firstByte;
    this.#maskKey = isMasked ? bytes.readInt32BE(end - MASK_KEY_LENGTH) : 0;
    this.#payloadLength = length;
    this.#payloadRead = 0;
  }

  #problemOf(firstByte: number, isMasked: boolean, length: number): string | undefined {
    const opcode = firstByte & OPCODE_BITS;
    const startsMessage = opcode === WebSocketOpcode.TEXT || opcode === WebSocketOpcode.BINARY;
    // RFC 7692 section 6: only the first frame of a message says that it is compressed.
    const reservedBits =
      this.#rules.allowsCompression && startsMessage ? RESERVED_BITS : RESERVED_BITS | COMPRESSED_BIT;
    if (firstByte & reservedBits) return 'A frame has a reserved bit set';
    if (isMasked !== this.#rules.isMasked) {
      return isMasked ? 'A frame from the server is masked' : 'A frame from the client is not masked';
    }
    if (startsMessage) {
      return this.#messageStart === undefined ? undefined : 'A message began before the last one had ended';
    }
    if (opcode === WebSocketOpcode.CONTINUATION) {
      return this.#messageStart === undefined ? 'A continuation frame has no message to continue' : undefined;
    }
    if (!(opcode in WebSocketOpcode)) return `Unknown opcode ${opcode}`;
    if (!(firstByte & FIN_BIT)) return 'A control frame is fragmented';
    return length > MAX_SHORT_LENGTH ? `A control frame is longer than ${MAX_SHORT_LENGTH} bytes` : undefined;
  }

  #readPayload(bytes: Buffer, start: number): number {
    const end = Math.min(start + this.#payloadLength - this.#payloadRead, bytes.length);
    if (this.#maskKey !== 0) applyMask(bytes, start, end, this.#maskKey, this.#payloadRead);
    this.#payloadRead += end - start;
    if (this.#payloadRead === this.#payloadLength) this.#state = 'header';

    const isFinal = (this.#firstByte & FIN_BIT) !== 0;
    if (isControl(this.#firstByte & OPCODE_BITS)) this.#addToControlFrame(bytes, start, end);
    else if (isFinal && this.#state === 'header' && !this.#messageBytes) this.#deliver(bytes, start, end);
    else if (start < end || this.#state === 'header') this.#addToMessage(bytes, start, end, isFinal);
    return end;
  }

  #addToControlFrame(bytes: Buffer, start: number, end: number): void {
    this.#controlBytes.append(bytes, start, end);
    if (this.#state === 'header')
      this.#listener.onControlFrame(this.#firstByte & OPCODE_BITS, this.#controlBytes.take());
  }

  #addToMessage(bytes: Buffer, start: number, end: number, isFinal: boolean): void {
    const isText = ((this.#messageStart as number) & (OPCODE_BITS | COMPRESSED_BIT)) === WebSocketOpcode.TEXT;
    if (isText && !this.#messageBytes) [this.#messageBytes, spare] = [spare, undefined];
    this.#messageBytes ??= new ByteAccumulator();
    const gathered = this.#messageBytes;
    if (isFinal) gathered.expectedLength = gathered.length + (end - start) + (this.#payloadLength - this.#payloadRead);
    gathered.append(bytes, start, end);
    if (!isFinal || this.#state === 'payload') return;
    this.#messageBytes = undefined;
    const message = gathered.borrow();
    this.#deliver(message, 0, message.length);
    if (isText && message.length <= MAX_SPARE_LENGTH) spare = gathered;
  }

  #deliver(bytes: Buffer, start: number, end: number): void {
    const first = this.#messageStart as number;
    this.#messageStart = undefined;
    this.#listener.onMessage(
      bytes,
      start,
      end,
      (first & OPCODE_BITS) === WebSocketOpcode.TEXT,
      (first & COMPRESSED_BIT) !== 0,
    );
  }
}
