import { Http2Flag } from '../../../generated/http2-flag.js';
import { Http2FrameType } from '../../../generated/http2-frame-type.js';
import { CONNECTION_PREFACE } from '../../../generated/http2-table.js';
import { ByteWriter } from '../../base/byte-writer.js';
import {
  DEFAULT_MAX_FRAME_SIZE,
  FRAME_HEADER_LENGTH,
  type Http2FrameHeader,
  type Http2GoAway,
  type Http2Priority,
  PRIORITY_LENGTH,
  SETTING_LENGTH,
  type SettingEntry,
} from './frame.js';
import type { FrameTrace } from './frame-trace.js';

const PADDING = new Uint8Array(255);

/** Writes frames into a batch (RFC 9113 section 6). It trusts its caller with ids, lengths and order. */
export class FrameGenerator {
  /** Where the HPACK encoder writes, between `beginBlock` and `endBlock`. */
  readonly writer = new ByteWriter();
  maxFrameSize = DEFAULT_MAX_FRAME_SIZE;
  onFrame: ((header: Http2FrameHeader) => void) | undefined;
  trace: FrameTrace | undefined;

  /** The bytes in the batch. */
  get length(): number {
    return this.writer.length;
  }

  preface(): void {
    this.writer.reserve(CONNECTION_PREFACE.length);
    this.writer.latin1(CONNECTION_PREFACE);
  }

  frame(type: number, flags: number, streamId: number, payload: Uint8Array): void {
    this.#begin(type, flags, streamId, payload.length).bytes(payload);
  }

  /** @param padding The bytes to add, from 0 to 256, of which one is the pad length. */
  data(streamId: number, bytes: Uint8Array, endStream: boolean, padding = 0): void {
    const flags = (endStream ? Http2Flag.END_STREAM : 0) | (padding > 0 ? Http2Flag.PADDED : 0);
    const writer = this.#begin(Http2FrameType.DATA, flags, streamId, bytes.length + padding);
    if (padding > 0) writer.uint8(padding - 1);
    writer.bytes(bytes);
    if (padding > 1) writer.bytes(PADDING.subarray(0, padding - 1));
  }

  /** As `content`, without a copy: the frames' headers and payloads in turn. The batch must be empty, and stays so. */
  contentPieces(streamId: number, bytes: Uint8Array, endStream: boolean): Uint8Array[] {
    const pieces: Uint8Array[] = [];
    let header: Uint8Array | undefined;
    for (let at = 0; at < bytes.length; at += DEFAULT_MAX_FRAME_SIZE) {
      const payload = bytes.subarray(at, at + DEFAULT_MAX_FRAME_SIZE);
      const isLast = at + payload.length === bytes.length;
      // Full frames have the same header.
      if (header === undefined || isLast || this.onFrame || this.trace) {
        this.writer.reserve(FRAME_HEADER_LENGTH);
        this.#writeHeader(
          Http2FrameType.DATA,
          isLast && endStream ? Http2Flag.END_STREAM : 0,
          streamId,
          payload.length,
        );
        header = this.writer.take();
      }
      pieces.push(header, payload);
    }
    return pieces;
  }

  /** Content of any length, in frames of the size that every peer takes. */
  content(streamId: number, bytes: Uint8Array, endStream: boolean): void {
    const { length } = bytes;
    this.writer.reserve(length + FRAME_HEADER_LENGTH * Math.ceil(length / DEFAULT_MAX_FRAME_SIZE));
    let at = 0;
    for (; length - at > DEFAULT_MAX_FRAME_SIZE; at += DEFAULT_MAX_FRAME_SIZE) {
      this.data(streamId, bytes.subarray(at, at + DEFAULT_MAX_FRAME_SIZE), false);
    }
    this.data(streamId, at === 0 ? bytes : bytes.subarray(at), endStream);
  }

  /** DATA from text that is `length` bytes long in UTF-8. */
  text(streamId: number, text: string, length: number, endStream: boolean): void {
    this.#begin(Http2FrameType.DATA, endStream ? Http2Flag.END_STREAM : 0, streamId, length).utf8(text, length);
  }

  /** Leaves room for the start of HEADERS, or with `promisedId` of PUSH_PROMISE. Returns the mark for `endBlock`. */
  beginBlock(promisedId = 0, priority?: Http2Priority, padding = 0): number {
    const { writer } = this;
    const mark = writer.length;
    writer.reserve(FRAME_HEADER_LENGTH + 1 + PRIORITY_LENGTH);
    writer.position += FRAME_HEADER_LENGTH;
    const flags = (padding > 0 ? Http2Flag.PADDED : 0) | (priority ? Http2Flag.PRIORITY : 0);
    const type = promisedId === 0 ? Http2FrameType.HEADERS : Http2FrameType.PUSH_PROMISE;
    writer.buffer[writer.position - 6] = type;
    writer.buffer[writer.position - 5] = flags;
    if (padding > 0) writer.uint8(padding - 1);
    if (promisedId !== 0) writer.uint32(promisedId);
    if (priority) writePriority(writer, priority);
    return mark;
  }

  /** Frames what was written since `beginBlock`, with CONTINUATION if it needs more than one frame. */
  endBlock(mark: number, streamId: number, endStream: boolean): void {
    const { writer, maxFrameSize } = this;
    const start = writer.indexOf(mark);
    const payloadStart = start + FRAME_HEADER_LENGTH;
    const type = writer.buffer[start + 3] as number;
    const flags = (writer.buffer[start + 4] as number) | (endStream ? Http2Flag.END_STREAM : 0);
    const padLength = flags & Http2Flag.PADDED ? (writer.buffer[payloadStart] as number) : 0;
    const end = Math.min(writer.position, payloadStart + maxFrameSize - padLength);
    const rest = end < writer.position ? Buffer.from(writer.buffer.subarray(end, writer.position)) : undefined;
    writer.position = start;
    this.#writeHeader(type, rest ? flags : flags | Http2Flag.END_HEADERS, streamId, end - payloadStart + padLength);
    writer.position = end;
    if (padLength > 0) {
      writer.reserve(padLength);
      writer.bytes(PADDING.subarray(0, padLength));
    }
    for (let at = 0; rest && at < rest.length; at += maxFrameSize) {
      const lastFlag = at + maxFrameSize >= rest.length ? Http2Flag.END_HEADERS : 0;
      this.frame(Http2FrameType.CONTINUATION, lastFlag, streamId, rest.subarray(at, at + maxFrameSize));
    }
  }

  priority(streamId: number, priority: Http2Priority): void {
    writePriority(this.#begin(Http2FrameType.PRIORITY, 0, streamId, PRIORITY_LENGTH), priority);
  }

  reset(streamId: number, errorCode: number): void {
    this.#begin(Http2FrameType.RST_STREAM, 0, streamId, 4).uint32(errorCode);
    this.trace?.reset(streamId, errorCode);
  }

  settings(entries: readonly SettingEntry[], isAck = false): void {
    const writer = this.#begin(Http2FrameType.SETTINGS, isAck ? Http2Flag.ACK : 0, 0, entries.length * SETTING_LENGTH);
    if (!isAck) this.trace?.settings(entries);
    for (const [identifier, value] of entries) {
      writer.uint8(identifier >> 8);
      writer.uint8(identifier);
      writer.uint32(value);
    }
  }

  ping(payload: Uint8Array, isAck: boolean): void {
    this.frame(Http2FrameType.PING, isAck ? Http2Flag.ACK : 0, 0, payload);
  }

  goAway({ lastStreamId, errorCode, debugData }: Http2GoAway): void {
    const writer = this.#begin(Http2FrameType.GOAWAY, 0, 0, 8 + debugData.length);
    writer.uint32(lastStreamId);
    writer.uint32(errorCode);
    writer.bytes(debugData);
    this.trace?.goAway({ lastStreamId, errorCode, debugData });
  }

  windowUpdate(streamId: number, increment: number): void {
    this.#begin(Http2FrameType.WINDOW_UPDATE, 0, streamId, 4).uint32(increment);
    this.trace?.windowUpdate(streamId, increment);
  }

  #begin(type: number, flags: number, streamId: number, length: number): ByteWriter {
    this.writer.reserve(FRAME_HEADER_LENGTH + length);
    this.#writeHeader(type, flags, streamId, length);
    return this.writer;
  }

  #writeHeader(type: number, flags: number, streamId: number, length: number): void {
    const { writer } = this;
    writer.uint32((length << 8) | type);
    writer.uint8(flags);
    writer.uint32(streamId);
    this.trace?.header({ type, flags, streamId, length });
    this.onFrame?.({ type, flags, streamId, length });
  }
}

function writePriority(writer: ByteWriter, { parentId, weight, exclusive }: Http2Priority): void {
  writer.uint32(exclusive ? parentId | (1 << 31) : parentId);
  writer.uint8(weight - 1);
}
