import { Http2ErrorCode } from '../../../generated/http2-error-code.js';
import { Http2Flag } from '../../../generated/http2-flag.js';
import { Http2FrameType } from '../../../generated/http2-frame-type.js';
import { FRAME_TABLE, type FrameInfo } from '../../../generated/http2-table.js';
import { ByteAccumulator, toOwned } from '../../base/bytes.js';
import { allowsLength } from '../../constants/payload-types.js';
import { connectionError, HTTP2, type Http2Error, protocolError, streamError } from '../errors.js';
import {
  DEFAULT_MAX_FRAME_SIZE,
  FIRST_EXTENSION_TYPE,
  FRAME_HEADER_LENGTH,
  type Http2ExtensionFrame,
  type Http2FrameHeader,
  type Http2GoAway,
  type Http2Priority,
  PRIORITY_LENGTH,
  SETTING_LENGTH,
  type SettingEntry,
} from './frame.js';
import { allowsStream } from './frame-rules.js';

/** What HEADERS or PUSH_PROMISE says beside its field block. The parser uses one object for all. */
export interface FieldBlockHeader {
  streamId: number;
  endStream: boolean;
  /** 0 for HEADERS. */
  promisedId: number;
  priority: Http2Priority | undefined;
}

/** Hears of well-formed frames. It may throw a connection error, as the parser does. */
export interface FrameListener {
  /** Before any frame's payload. The object is used again for the next frame. */
  onFrameHeader(header: Http2FrameHeader): void;
  /** DATA comes as it arrives, without being gathered: one start, any number of pieces, one end. */
  onDataStart(streamId: number, length: number): void;
  /** `bytes` are borrowed from the read. */
  onDataPiece(bytes: Buffer): void;
  onDataEnd(padding: number, endStream: boolean): void;
  /** A whole field block, with its CONTINUATION frames. */
  onFieldBlock(header: FieldBlockHeader, bytes: Buffer, start: number, end: number): void;
  onPriority(streamId: number, priority: Http2Priority): void;
  onReset(streamId: number, errorCode: number): void;
  onSettings(entries: SettingEntry[]): void;
  onSettingsAck(): void;
  onPing(payload: Buffer, isAck: boolean): void;
  onGoAway(goAway: Http2GoAway): void;
  onWindowUpdate(streamId: number, increment: number): void;
  onUnknownFrame(frame: Http2ExtensionFrame): void;
  onStreamError(streamId: number, error: Http2Error): void;
}

/** What each frame of a field block counts for beyond its bytes, so that empty ones cannot go on for ever. */
const FRAGMENT_COST = 128;

type State = 'header' | 'payload' | 'pad length' | 'data' | 'padding' | 'stopped';

/** Reads frames from bytes that are split anywhere (RFC 9113 sections 4 and 6). Throws connection errors. */
export class FrameParser {
  maxFrameSize = DEFAULT_MAX_FRAME_SIZE;
  readonly #listener: FrameListener;
  readonly #maxBlockSize: number;
  readonly #frame = { type: 0, flags: 0, streamId: 0, length: 0 };
  readonly #block: FieldBlockHeader = { streamId: 0, endStream: false, promisedId: 0, priority: undefined };
  readonly #partial = new ByteAccumulator();
  #fragments: ByteAccumulator | undefined;
  #blockCost = 0;
  #state: State = 'header';
  /** The bytes that the current state still needs. */
  #needed = FRAME_HEADER_LENGTH;
  #padding = 0;

  constructor(listener: FrameListener, maxBlockSize: number) {
    this.#listener = listener;
    this.#maxBlockSize = maxBlockSize;
  }

  /** Whether a field block has begun and not ended. */
  get isInFieldBlock(): boolean {
    return this.#fragments !== undefined || (this.#state === 'payload' && this.#frame.type === Http2FrameType.HEADERS);
  }

  /** Ignores all further input, also the rest of what is being parsed. */
  stop(): void {
    this.#state = 'stopped';
    this.#fragments = undefined;
  }

  parse(bytes: Buffer, offset = 0): void {
    for (let start = offset; this.#state !== 'stopped'; ) {
      const needed = this.#needed;
      const end = Math.min(start + needed, bytes.length);
      if (end === start && needed > 0) return;
      this.#needed -= end - start;
      if (this.#state === 'data') {
        if (end > start) this.#listener.onDataPiece(bytes.subarray(start, end));
        if (this.#needed === 0) this.#expect('padding', Math.max(this.#padding - 1, 0));
      } else if (end - start === needed && this.#partial.length === 0) {
        this.#advance(bytes, start, end);
      } else {
        this.#partial.append(bytes, start, end);
        if (this.#needed > 0) return;
        const whole = this.#partial.take();
        this.#advance(whole, 0, whole.length);
      }
      start = end;
    }
  }

  #expect(state: State, length: number): void {
    if (this.#state !== 'stopped') this.#state = state;
    this.#needed = length;
  }

  #advance(bytes: Buffer, start: number, end: number): void {
    const state = this.#state;
    if (state === 'header') {
      this.#readHeader(bytes, start);
    } else if (state === 'pad length') {
      this.#padding = this.#checkPadding(bytes[start] as number, 0) + 1;
      this.#expect('data', this.#frame.length - this.#padding);
    } else {
      this.#expect('header', FRAME_HEADER_LENGTH);
      if (state === 'payload') this.#readPayload(bytes, start, end);
      else this.#listener.onDataEnd(this.#padding, this.#has(Http2Flag.END_STREAM));
    }
  }

  #has(flag: Http2Flag): boolean {
    return (this.#frame.flags & flag) !== 0;
  }

  #readHeader(bytes: Buffer, start: number): void {
    const frame = this.#frame;
    const lengthAndType = readInt32(bytes, start);
    frame.length = lengthAndType >>> 8;
    frame.type = lengthAndType & 0xff;
    frame.streamId = readUint31(bytes, start + 5);
    // The rules of an extension frame depend on who listens to it, so the listener checks them.
    const info = frame.type < FIRST_EXTENSION_TYPE ? FRAME_TABLE[frame.type] : undefined;
    frame.flags = (bytes[start + 4] as number) & (info?.flags ?? 0xff);
    this.#listener.onFrameHeader(frame);
    if (frame.length > this.maxFrameSize) {
      throw frameSizeError(`A frame has ${frame.length} bytes, and maxFrameSize is ${this.maxFrameSize}`);
    }
    this.#checkSequence();
    if (info) this.#checkHeader(info);
    if (frame.type !== Http2FrameType.DATA) {
      this.#expect('payload', frame.length);
      return;
    }
    this.#padding = 0;
    if (this.#has(Http2Flag.PADDED)) this.#expect('pad length', 1);
    else this.#expect('data', frame.length);
    this.#listener.onDataStart(frame.streamId, frame.length);
  }

  /** RFC 9113 section 4.3: nothing comes between the frames of a field block. */
  #checkSequence(): void {
    const isContinuation = this.#frame.type === Http2FrameType.CONTINUATION;
    if (this.#fragments === undefined) {
      if (isContinuation) throw protocolError('CONTINUATION follows no unfinished field block');
    } else if (!isContinuation || this.#frame.streamId !== this.#block.streamId) {
      throw protocolError(`Another frame interrupts the field block of stream ${this.#block.streamId}`);
    }
  }

  #checkHeader(info: FrameInfo): void {
    const { streamId, length } = this.#frame;
    if (!allowsStream(info, streamId)) {
      throw protocolError(`${info.name} cannot be sent on stream ${streamId}`);
    }
    const flagged = (this.#has(Http2Flag.PADDED) ? 1 : 0) + (this.#has(Http2Flag.PRIORITY) ? PRIORITY_LENGTH : 0);
    const fits = length >= info.minLength + flagged && allowsLength(info, length);
    // DATA without room for its pad length cannot be counted against the windows, so it ends the connection too.
    if (!fits && (info.lengthErrorScope === 'connection' || flagged > 0)) {
      throw frameSizeError(`${info.name} cannot be ${length} bytes long`);
    }
  }

  #checkPadding(padLength: number, fixedLength: number): number {
    if (padLength + fixedLength >= this.#frame.length) throw protocolError('The padding is longer than its frame');
    return padLength;
  }

  #readPayload(bytes: Buffer, start: number, end: number): void {
    const listener = this.#listener;
    const { type, flags, streamId, length } = this.#frame;
    switch (type) {
      case Http2FrameType.HEADERS:
      case Http2FrameType.PUSH_PROMISE:
        this.#beginBlock(bytes, start, end);
        break;
      case Http2FrameType.CONTINUATION:
        this.#continueBlock(bytes, start, end);
        break;
      case Http2FrameType.PRIORITY:
        if (length === PRIORITY_LENGTH) listener.onPriority(streamId, readPriority(bytes, start));
        else listener.onStreamError(streamId, streamError(Http2ErrorCode.FRAME_SIZE_ERROR, 'PRIORITY has 5 bytes'));
        break;
      case Http2FrameType.RST_STREAM:
        listener.onReset(streamId, bytes.readUInt32BE(start));
        break;
      case Http2FrameType.SETTINGS:
        if (!this.#has(Http2Flag.ACK)) listener.onSettings(readSettings(bytes.subarray(start, end)));
        else if (length === 0) listener.onSettingsAck();
        else throw frameSizeError('A SETTINGS acknowledgement has a payload');
        break;
      case Http2FrameType.PING:
        listener.onPing(toOwned(bytes.subarray(start, end)), this.#has(Http2Flag.ACK));
        break;
      case Http2FrameType.GOAWAY:
        listener.onGoAway({
          lastStreamId: readUint31(bytes, start),
          errorCode: bytes.readUInt32BE(start + 4),
          debugData: Buffer.from(bytes.subarray(start + 8, end)),
        });
        break;
      case Http2FrameType.WINDOW_UPDATE:
        this.#readWindowUpdate(streamId, readUint31(bytes, start));
        break;
      default:
        listener.onUnknownFrame({ type, flags, streamId, payload: toOwned(bytes.subarray(start, end)) });
    }
  }

  #readWindowUpdate(streamId: number, increment: number): void {
    const message = 'WINDOW_UPDATE has an increment of 0';
    if (increment > 0) this.#listener.onWindowUpdate(streamId, increment);
    else if (streamId === 0) throw protocolError(message);
    else this.#listener.onStreamError(streamId, streamError(Http2ErrorCode.PROTOCOL_ERROR, message));
  }

  #beginBlock(bytes: Buffer, payloadStart: number, payloadEnd: number): void {
    const block = this.#block;
    const isPromise = this.#frame.type === Http2FrameType.PUSH_PROMISE;
    const isPadded = this.#has(Http2Flag.PADDED);
    const hasPriority = this.#has(Http2Flag.PRIORITY);
    const fixedStart = isPadded ? payloadStart + 1 : payloadStart;
    const fixedLength = (isPromise ? 4 : 0) + (hasPriority ? PRIORITY_LENGTH : 0);
    const end = isPadded ? payloadEnd - this.#checkPadding(bytes[payloadStart] as number, fixedLength) : payloadEnd;
    block.streamId = this.#frame.streamId;
    block.endStream = this.#has(Http2Flag.END_STREAM);
    block.priority = hasPriority ? readPriority(bytes, fixedStart) : undefined;
    block.promisedId = isPromise ? readUint31(bytes, fixedStart) : 0;
    if (isPromise && (block.promisedId === 0 || block.promisedId % 2 === 1)) {
      throw protocolError(`A server cannot promise stream ${block.promisedId}`);
    }
    this.#blockCost = 0;
    this.#continueBlock(bytes, fixedStart + fixedLength, end);
  }

  #continueBlock(bytes: Buffer, start: number, end: number): void {
    this.#blockCost += end - start + FRAGMENT_COST;
    if (this.#blockCost > this.#maxBlockSize) throw HTTP2.excessive('A field block goes on far beyond maxHeaderSize');
    const isLast = this.#has(Http2Flag.END_HEADERS);
    if (isLast && this.#fragments === undefined) {
      this.#listener.onFieldBlock(this.#block, bytes, start, end);
      return;
    }
    this.#fragments ??= new ByteAccumulator();
    this.#fragments.append(bytes, start, end);
    if (!isLast) return;
    const whole = this.#fragments.take();
    this.#fragments = undefined;
    this.#listener.onFieldBlock(this.#block, whole, 0, whole.length);
  }
}

function frameSizeError(message: string): Http2Error {
  return connectionError(Http2ErrorCode.FRAME_SIZE_ERROR, message);
}

function readInt32(bytes: Buffer, at: number): number {
  const high = ((bytes[at] as number) << 24) | ((bytes[at + 1] as number) << 16);
  return high | ((bytes[at + 2] as number) << 8) | (bytes[at + 3] as number);
}

/** The bit above is reserved, or a flag. */
function readUint31(bytes: Buffer, at: number): number {
  return readInt32(bytes, at) & 0x7fffffff;
}

function readPriority(bytes: Buffer, at: number): Http2Priority {
  return {
    parentId: readUint31(bytes, at),
    weight: (bytes[at + 4] as number) + 1,
    exclusive: readInt32(bytes, at) < 0,
  };
}

/** For a payload whose length is a multiple of six. */
export function readSettings(payload: Buffer): SettingEntry[] {
  const entries: SettingEntry[] = [];
  for (let at = 0; at < payload.length; at += SETTING_LENGTH) {
    entries.push([payload.readUInt16BE(at), payload.readUInt32BE(at + 2)]);
  }
  return entries;
}
