import { HttpStatus } from '../../../generated/http-status.js';
import { Http2ErrorCode } from '../../../generated/http2-error-code.js';
import { Http2Flag } from '../../../generated/http2-flag.js';
import { Http2FrameType } from '../../../generated/http2-frame-type.js';
import { Http2Setting } from '../../../generated/http2-setting.js';
import { CONNECTION_PREFACE } from '../../../generated/http2-table.js';
import { type Expirable, Timeout } from '../../base/timeout.js';
import type { RequestMetaData } from '../../http/meta-data.js';
import { connectionError, HTTP2, Http2Error, protocolError, streamError } from '../errors.js';
import {
  DEFAULT_MAX_FRAME_SIZE,
  DEFAULT_WINDOW,
  type Http2ExtensionFrame,
  type Http2FrameHeader,
  type Http2GoAway,
  type Http2Priority,
  MAX_WINDOW,
  type SettingEntry,
} from '../frames/frame.js';
import { faultOfFrame, PROJECT_FRAMES } from '../frames/frame-rules.js';
import { FrameTrace } from '../frames/frame-trace.js';
import { type FieldBlockHeader, type FrameListener, FrameParser } from '../frames/parser.js';
import type { Http2Stream, StreamContext } from '../stream/stream.js';
import { MessageDispatcher } from './message-dispatcher.js';
import type { Pings } from './pings.js';
import { PriorityUpdates } from './priority-updates.js';
import type { SessionConfig } from './session-options.js';
import type { Shutdown } from './shutdown.js';

/** A field block is read to its end, for a polite answer, up to so many times the limit. */
const BLOCK_FACTOR = 8;
const MIN_BLOCK_LIMIT = 128 * 1024;
const SETTINGS_PER_FRAME = 16;

/** Acts on each frame that arrives. It handles the preface and control frames, and passes messages to `messages`. */
export class FrameDispatcher implements FrameListener, Expirable {
  readonly messages: MessageDispatcher;
  bytesRead = 0;
  readonly #parser: FrameParser;
  readonly #context: StreamContext;
  readonly #config: SessionConfig;
  readonly #shutdown: Shutdown;
  readonly #pings: Pings;
  readonly #blockTimeout = new Timeout(this);
  readonly #trace: FrameTrace | undefined;
  #priorityUpdates: PriorityUpdates | undefined;
  #prefaceRead: number;
  #awaitsSettings = true;
  /** The part of the session's send window that is not used until the peer has begun to speak HTTP/2. */
  #withheldWindow = 0;
  /** The peer's streams above this were opened by the read that is being parsed. */
  #lastIdBeforeRead = 0;

  constructor(context: StreamContext, config: SessionConfig, shutdown: Shutdown, pings: Pings) {
    this.messages = new MessageDispatcher(context, config);
    this.#parser = new FrameParser(this, Math.max(BLOCK_FACTOR * config.maxHeaderSize, MIN_BLOCK_LIMIT));
    this.#context = context;
    this.#config = config;
    this.#shutdown = shutdown;
    this.#pings = pings;
    this.#trace = FrameTrace.of(config.name, 'received');
    this.#prefaceRead = config.role === 'server' ? 0 : CONNECTION_PREFACE.length;
  }

  /** Throws a connection error, or what a session listener threw. */
  receive(bytes: Buffer): void {
    this.bytesRead += bytes.length;
    this.#lastIdBeforeRead = this.#context.streams.lastRemoteId;
    let offset = 0;
    while (this.#prefaceRead < CONNECTION_PREFACE.length && offset < bytes.length) {
      if (bytes[offset++] !== CONNECTION_PREFACE.charCodeAt(this.#prefaceRead++)) {
        throw protocolError('The client did not begin with the HTTP/2 preface');
      }
    }
    this.#parser.parse(bytes, offset);
    if (this.#parser.isInFieldBlock && !this.#blockTimeout.isScheduled) {
      this.#blockTimeout.schedule(this.#config.headTimeout);
    }
  }

  stop(): void {
    this.#parser.stop();
    this.#blockTimeout.cancel();
  }

  /** Holds the peer to our settings, as far as it can know them. */
  enforceSettings(): void {
    const { enforced } = this.#context.settings;
    this.#parser.maxFrameSize = enforced.maxFrameSize;
    this.messages.heads.hpack.maxTableSize = enforced.headerTableSize;
    this.messages.heads.maxHeaderSize = enforced.maxHeaderListSize;
  }

  /** Takes an HTTP/1.1 request that asked for h2c as stream 1. */
  upgrade(request: RequestMetaData, settings: readonly SettingEntry[]): void {
    const { sender, streams } = this.#context;
    // curl 7 fails if more than 32 KiB arrive together with the 101.
    this.#withheldWindow = DEFAULT_WINDOW - DEFAULT_MAX_FRAME_SIZE;
    sender.window -= this.#withheldWindow;
    this.#applySettings(settings);
    streams.useRemoteId(1);
    this.messages.accept(1, request, true);
  }

  /** Takes on the peer's settings, without acknowledging them. */
  #applySettings(entries: readonly SettingEntry[]): void {
    const { settings, sender, streams } = this.#context;
    const { initialWindowSize } = settings.remote;
    settings.receive(entries, this.#config.role === 'client');
    sender.frames.maxFrameSize = settings.remote.maxFrameSize;
    // One by one, since the peer's table shrinks to the least of them (RFC 7541 section 4.2).
    for (const [identifier, value] of entries) {
      if (identifier !== Http2Setting.HEADER_TABLE_SIZE) continue;
      sender.heads.hpack.maxTableSize = Math.min(value, this.#config.maxEncoderTableSize);
    }
    if (settings.remote.initialWindowSize <= initialWindowSize) return;
    for (const { output } of streams.open.toList()) {
      if (output.window > MAX_WINDOW) throw connectionError(Http2ErrorCode.FLOW_CONTROL_ERROR, 'A window overflows');
      output.wake();
    }
  }

  onTimeout(): void {
    const message = `A field block is unfinished: headTimeout is ${this.#config.headTimeout} ms`;
    this.#shutdown.fail(HTTP2.excessiveLoad(message, HttpStatus.REQUEST_TIMEOUT));
  }

  onFrameHeader(header: Http2FrameHeader): void {
    this.#trace?.header(header);
    if (this.#awaitsSettings) {
      if (header.type !== Http2FrameType.SETTINGS || header.flags & Http2Flag.ACK) {
        throw protocolError('The peer did not begin with SETTINGS, so it may not speak HTTP/2');
      }
      this.#awaitsSettings = false;
      this.#context.sender.window += this.#withheldWindow;
    }
    this.#context.idle.touch();
    this.#config.onFrameReceived?.({ ...header }, this.#context.session);
  }

  onDataStart(streamId: number, length: number): void {
    this.messages.onDataStart(streamId, length);
  }

  onDataPiece(bytes: Buffer): void {
    this.messages.onDataPiece(bytes);
  }

  onDataEnd(padding: number, endStream: boolean): void {
    this.messages.onDataEnd(padding, endStream);
  }

  onFieldBlock(header: FieldBlockHeader, bytes: Buffer, start: number, end: number): void {
    const { streamId, priority } = header;
    this.#blockTimeout.cancel();
    this.messages.onFieldBlock(header, bytes, start, end);
    this.#priorityUpdates?.onOpened(streamId);
    if (priority) this.#reportPriority(streamId, priority);
  }

  onPriority(streamId: number, priority: Http2Priority): void {
    this.#context.guard.onOverhead('PRIORITY frames');
    const error = this.messages.checkPriority(streamId, priority);
    if (error) this.onStreamError(streamId, error);
    else this.#reportPriority(streamId, priority);
  }

  onReset(streamId: number, errorCode: number): void {
    this.#trace?.reset(streamId, errorCode);
    const { streams, guard } = this.#context;
    const stream = this.#find(streamId, 'RST_STREAM');
    // A peer that resets a stream in the read that opened it, or after its refusal, wanted no answer.
    const isUnwanted = streamId > this.#lastIdBeforeRead || streamId > streams.lastAcceptedId;
    if (isUnwanted && !streams.isLocalId(streamId)) guard.onStreamWasted('streams reset at once');
    else if (stream === undefined) guard.onOverhead('resets of closed streams');
    stream?.abort(
      HTTP2.resetByPeer(
        streamId,
        errorCode,
        errorCode === Http2ErrorCode.REFUSED_STREAM && !stream.state.hasReceivedHead,
      ),
    );
  }

  onSettings(entries: SettingEntry[]): void {
    this.#trace?.settings(entries);
    const { session, settings, sender, guard } = this.#context;
    for (let count = 0; count <= entries.length; count += SETTINGS_PER_FRAME) guard.onOverhead('SETTINGS frames');
    this.#applySettings(entries);
    sender.frames.settings([], true);
    this.#config.onSettings?.(settings.remote, session);
  }

  onSettingsAck(): void {
    const { settings, window, guard } = this.#context;
    const elapsed = settings.acknowledge();
    if (elapsed === undefined) guard.onOverhead('SETTINGS frames');
    window.roundTripTime ??= elapsed;
    this.enforceSettings();
  }

  onPing(payload: Buffer, isAck: boolean): void {
    const { session, sender, guard } = this.#context;
    if (isAck && this.#pings.onAnswer(payload)) return;
    guard.onOverhead('PING frames');
    if (isAck) return;
    sender.frames.ping(payload, true);
    this.#config.onPing?.(payload, session);
  }

  onGoAway(goAway: Http2GoAway): void {
    this.#trace?.goAway(goAway);
    this.#context.guard.onOverhead('GOAWAY frames');
    this.#shutdown.onGoAway(goAway);
    this.#config.onGoAway?.(goAway, this.#context.session);
  }

  onWindowUpdate(streamId: number, increment: number): void {
    this.#trace?.windowUpdate(streamId, increment);
    const { sender, guard } = this.#context;
    guard.onOverhead('WINDOW_UPDATE frames');
    if (streamId === 0) {
      sender.window += increment;
      if (sender.window <= MAX_WINDOW) return;
      throw connectionError(Http2ErrorCode.FLOW_CONTROL_ERROR, "The session's window overflows");
    }
    const stream = this.#find(streamId, 'WINDOW_UPDATE');
    if (stream === undefined) return;
    if (stream.state.isReservedRemote) throw protocolError(`WINDOW_UPDATE on the reserved stream ${streamId}`);
    const { output } = stream;
    output.balance += increment;
    if (output.window <= MAX_WINDOW) output.wake();
    else this.messages.refuse(streamId, streamError(Http2ErrorCode.FLOW_CONTROL_ERROR, "A stream's window overflows"));
  }

  onUnknownFrame(frame: Http2ExtensionFrame): void {
    const { session, guard } = this.#context;
    const extension = this.#config.extensions.find(({ type }) => type === frame.type);
    if (frame.type === Http2FrameType.PRIORITY_UPDATE) this.#onPriorityUpdate(frame, extension !== undefined);
    else if (!extension) guard.onOverhead('frames of unknown types');
    if (!extension) return;
    const info = PROJECT_FRAMES.current?.get(frame.type);
    try {
      const fault = info && faultOfFrame(info, frame);
      if (fault) throw fault;
      // Flags that the type does not define are ignored (RFC 9113 section 4.1).
      extension.onFrame(info ? { ...frame, flags: frame.flags & info.flags } : frame, session);
    } catch (thrown) {
      if (!(thrown instanceof Http2Error) || thrown.scope !== 'stream' || frame.streamId === 0) throw thrown;
      this.onStreamError(frame.streamId, thrown);
    }
  }

  onStreamError(streamId: number, error: Http2Error): void {
    const { streams } = this.#context;
    // RST_STREAM may not name an idle stream (RFC 9113 section 6.4), so only the connection is left to end.
    if (!streams.open.get(streamId) && streams.stateOfAbsent(streamId) === 'idle') {
      throw new Http2Error('connection', error.errorCode, `A frame for stream ${streamId} is invalid`, {
        cause: error,
      });
    }
    this.messages.refuse(streamId, error);
  }

  /** The stream if it is open, and `undefined` if it has closed. */
  #find(streamId: number, frameName: string): Http2Stream | undefined {
    const { streams } = this.#context;
    const stream = streams.open.get(streamId);
    if (stream || streams.stateOfAbsent(streamId) !== 'idle') return stream;
    throw protocolError(`${frameName} on the idle stream ${streamId}`);
  }

  /** A program that handles this type may give it another meaning, so then a frame that breaks RFC 9218 is its own. */
  #onPriorityUpdate(frame: Http2ExtensionFrame, hasHandler: boolean): void {
    if (!hasHandler) this.#context.guard.onOverhead('PRIORITY_UPDATE frames');
    this.#priorityUpdates ??= new PriorityUpdates(this.#context);
    try {
      this.#priorityUpdates.receive(frame);
    } catch (thrown) {
      if (!hasHandler) throw thrown;
    }
  }

  #reportPriority(streamId: number, priority: Http2Priority): void {
    if (priority.parentId === streamId) return;
    const stream = this.#context.streams.open.get(streamId);
    try {
      stream?.listener.onPriority?.(priority, stream);
    } catch (thrown) {
      stream?.onListenerThrew(thrown);
    }
  }
}
