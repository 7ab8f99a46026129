import type { Duplex } from 'node:stream';
import { Http2ErrorCode } from '../../../generated/http2-error-code.js';
import type { Http2Setting } from '../../../generated/http2-setting.js';
import { Callback } from '../../base/callback.js';
import { type Dumpable, dumpTree } from '../../base/dump.js';
import { InvalidArgumentError, InvalidStateError, toError } from '../../base/errors.js';
import { checkValue, is } from '../../base/options.js';
import type { ProjectSettings } from '../../constants/project-types.js';
import { checkMayNameProtocol } from '../../http/field-section/writer.js';
import type { RequestMetaData } from '../../http/meta-data.js';
import { FloodGuard } from '../../http/multiplex/flood-guard.js';
import { IdleTimeouts } from '../../http/multiplex/idle-timeouts.js';
import { HTTP2, Http2Error } from '../errors.js';
import { ReceiveWindow } from '../flow/receive-window.js';
import { Sender } from '../flow/sender.js';
import { connectionLost, DuplexOutput, type SessionOutput } from '../flow/session-output.js';
import {
  DEFAULT_MAX_FRAME_SIZE,
  type Http2ExtensionFrame,
  type Http2FrameHeader,
  MAX_STREAM_ID,
  type SettingEntry,
} from '../frames/frame.js';
import { FrameTrace } from '../frames/frame-trace.js';
import { EXTENSION_TYPE_RULE } from '../options.js';
import { checkSettings, type Http2Settings, initialSettings, SETTINGS, SettingsExchange } from '../settings.js';
import { ResetAfterPing, type ResettableStream } from '../stream/reset-after-ping.js';
import { Http2Stream, type Http2StreamListener, type StreamContext } from '../stream/stream.js';
import { StreamTable } from '../stream/stream-table.js';
import { FrameDispatcher } from './frame-dispatcher.js';
import { Pings } from './pings.js';
import { configure, type Http2SessionOptions, type SessionConfig } from './session-options.js';
import { Shutdown } from './shutdown.js';

const isOutput = (transport: Duplex | SessionOutput): transport is SessionOutput => 'writeBytes' in transport;
const TRANSPORT_RULE = is.rule(
  'a Duplex stream of bytes',
  (value) => is.object.test(value) && ('pipe' in (value as object) || isOutput(value as Duplex)),
);

/**
 * One HTTP/2 connection, as client or server, over any stream of bytes (RFC 9113).
 *
 * @example
 * const session = new Http2Session(socket, { role: 'client' });
 * session.newStream(MetaData.request({ scheme: 'http', authority: 'localhost', target: '/' }), true, {
 *   onResponse: (response) => console.log(response.status),
 * });
 * await session.shutdown();
 */
export class Http2Session implements Dumpable {
  readonly role: 'client' | 'server';
  readonly #config: SessionConfig;
  readonly #context: StreamContext;
  readonly #dispatcher: FrameDispatcher;
  readonly #shutdown: Shutdown;
  readonly #pings: Pings;
  #attributes: Map<string | symbol, unknown> | undefined;
  #resetAfterPing: ResetAfterPing | undefined;
  /** For `onFrameSent`, which gets them after the batch so that it cannot write into a frame. */
  #sentFrames: Http2FrameHeader[] | undefined;

  constructor(transport: Duplex, options: Http2SessionOptions);
  /** @internal Over an end point, whose listener the caller makes this session. */
  constructor(transport: SessionOutput, options: Http2SessionOptions);
  constructor(transport: Duplex | SessionOutput, options: Http2SessionOptions) {
    checkValue('The transport of an Http2Session', transport, TRANSPORT_RULE);
    const config = configure(options);
    const output = isOutput(transport) ? transport : new DuplexOutput(transport, this);
    const settings = new SettingsExchange();
    const sender = new Sender(output, config, () => this.#afterFlush());
    const window = new ReceiveWindow(config, settings, sender, (error) => this.#shutdown.fail(error));
    const guard = new FloodGuard(HTTP2, config.maxWastedFrames);
    const streams = new StreamTable<Http2Stream>(config, settings, sender);
    const idle = new IdleTimeouts(config.idleTimeout, streams, () => this.#onIdle());
    const { streamIdleTimeout } = config;
    const context = {
      protocol: HTTP2,
      session: this,
      settings,
      sender,
      window,
      guard,
      streams,
      idle,
      streamIdleTimeout,
    };
    this.role = config.role;
    this.#config = config;
    this.#context = context;
    this.#pings = new Pings(sender, window);
    this.#shutdown = new Shutdown(context, config, output, this.#pings, {
      onRefused: (error) => config.onRefused?.(error.toRefusal()),
      onDraining: () => config.onDraining?.(this),
      onClosing: (error) => this.#stopWork(error),
      onClosed: (error) => config.onClose?.(error, this),
    });
    this.#dispatcher = new FrameDispatcher(context, config, this.#shutdown, this.#pings);
    this.#sendPreface();
  }

  /** For the application's own use. */
  get attributes(): Map<string | symbol, unknown> {
    this.#attributes ??= new Map();
    return this.#attributes;
  }

  get localSettings(): Http2Settings {
    return this.#context.settings.local;
  }

  /** `undefined` until they have arrived. */
  get remoteSettings(): Http2Settings | undefined {
    const { settings } = this.#context;
    return settings.hasRemote ? settings.remote : undefined;
  }

  /** How many streams this side may have open now. The peer counts as allowing 100 until its settings arrive. */
  get maxLocalStreams(): number {
    return this.#context.streams.maxLocal;
  }

  /** Client: whether `newStream()` would work now. */
  get canOpenStream(): boolean {
    return this.role === 'client' && this.#context.streams.canOpenLocal;
  }

  /** Whether it opens no more streams: after GOAWAY either way, the last stream id, or the close. */
  get isDraining(): boolean {
    return this.#context.streams.isDraining;
  }

  /** Whether frames have stopped. The transport may take a moment longer to close. */
  get isClosed(): boolean {
    return this.#shutdown.state !== 'open';
  }

  /** A snapshot of the open streams. */
  get streams(): Http2Stream[] {
    return this.#context.streams.open.toList();
  }

  get streamCount(): number {
    return this.#context.streams.open.size;
  }

  get streamsOpened(): number {
    return this.#context.streams.opened;
  }

  get streamsClosed(): number {
    return this.streamsOpened - this.streamCount;
  }

  get bytesRead(): number {
    return this.#dispatcher.bytesRead;
  }

  get bytesWritten(): number {
    return this.#context.sender.bytesWritten;
  }

  get sendWindow(): number {
    return this.#context.sender.window;
  }

  get receiveWindow(): number {
    return this.#context.window.available;
  }

  /** In milliseconds, from the last `ping()` or else from the first exchange of settings. */
  get roundTripTime(): number | undefined {
    return this.#context.window.roundTripTime;
  }

  /** The peer's value of a built-in setting or a project's, or its initial value if the peer has sent none. */
  remoteSetting(setting: Http2Setting): number {
    return SETTINGS.valueIn(this.#context.settings.remote, setting);
  }

  getStream(id: number): Http2Stream | undefined {
    return this.#context.streams.open.get(id);
  }

  /**
   * Client: sends a request's head, with `last` if no content follows. Unless `canOpenStream`, it throws an
   * `Http2Error` with `isUnprocessed`.
   */
  newStream(request: RequestMetaData, last: boolean, listener?: Http2StreamListener): Http2Stream {
    if (this.role === 'server') throw new InvalidStateError('A server opens streams only by Http2Stream.push()');
    checkMayNameProtocol(request, this.remoteSettings);
    const stream = Http2Stream.open(this.#context, request, last, listener);
    if (!this.#context.streams.hasLocalIds) this.goAway();
    return stream;
  }

  /** Changes this side's settings. Resolves when the peer has acknowledged them. */
  settings(changes: Partial<Http2Settings>): Promise<void>;
  settings(changes: Partial<Http2Settings & ProjectSettings>): Promise<void>;
  settings(changes: Partial<Http2Settings>): Promise<void> {
    checkSettings(changes);
    if (changes.enablePush === 1 && (this.role === 'server' || this.#config.onPush === undefined)) {
      throw new InvalidArgumentError('Only a client with an onPush listener can enable push');
    }
    const acknowledged = Callback.awaitable();
    if (this.isClosed) acknowledged.failed(connectionLost(this.#shutdown.failure));
    else this.#sendSettings(changes, acknowledged);
    return acknowledged;
  }

  /** Resolves to the round-trip time in milliseconds. */
  ping(): Promise<number> {
    return this.#pings.send();
  }

  /** Sends a frame of a type that RFC 9113 does not define. */
  sendExtension({ type, flags, streamId, payload }: Http2ExtensionFrame): void {
    const { sender } = this.#context;
    checkValue('The type of an extension frame', type, EXTENSION_TYPE_RULE);
    checkValue('The flags of a frame', flags, is.integer(0, 0xff));
    checkValue('A stream id', streamId, is.integer(0, MAX_STREAM_ID));
    checkValue('The payload of a frame', payload, is.bytes);
    checkValue('The length of a frame', payload.length, is.integer(0, sender.frames.maxFrameSize));
    sender.frames.frame(type, flags, streamId, payload);
    sender.flushSoon();
  }

  /** Tells the peer that no more streams are taken. The session closes when the open ones have finished. */
  goAway(errorCode: Http2ErrorCode = Http2ErrorCode.NO_ERROR, reason = ''): void {
    checkValue('An error code', errorCode, HTTP2.codeRule);
    this.#shutdown.goAway(errorCode, reason);
  }

  /**
   * Closes without losing a request: a server first warns the peer and waits a round trip, and then either role does
   * as `goAway()`. Resolves when the streams have finished and the transport has closed.
   */
  shutdown(): Promise<void> {
    this.#shutdown.begin();
    return this.#shutdown.whenClosed();
  }

  /** Sends GOAWAY and fails the open streams. Resolves when the transport has closed. */
  close(errorCode: Http2ErrorCode = Http2ErrorCode.NO_ERROR, reason = ''): Promise<void> {
    checkValue('An error code', errorCode, HTTP2.codeRule);
    this.#shutdown.close(
      errorCode,
      reason,
      new Http2Error('connection', errorCode, reason || 'The session was closed'),
    );
    return this.#shutdown.whenClosed();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  dump(): string {
    const state = this.isDraining && !this.isClosed ? 'draining' : this.#shutdown.state;
    const streams = `streams=${this.streamCount} opened=${this.streamsOpened}`;
    const windows = `sendWindow=${this.sendWindow} receiveWindow=${this.receiveWindow}`;
    const flow = `flowControl=${this.#config.flowControl} queued=${this.#context.sender.scheduler.size}`;
    return dumpTree(`Http2Session ${this.role} ${state} ${streams} ${windows} ${flow}`, this.streams);
  }

  /** @internal All that the bytes cause to be written leaves as one batch. */
  onData(bytes: Buffer): void {
    if (this.isClosed) return;
    const { sender, idle } = this.#context;
    sender.hold();
    idle.beginRead();
    try {
      this.#dispatcher.receive(bytes);
    } catch (thrown) {
      this.#shutdown.fail(toError(thrown));
    }
    idle.endRead();
    // A peer that sends in bulk may be waiting for window.
    sender.flush(bytes.length < DEFAULT_MAX_FRAME_SIZE);
  }

  /** @internal */
  onEnd(): void {
    this.#shutdown.onEnd();
  }

  /** @internal */
  onClose(error: Error | undefined): void {
    this.#shutdown.onClose(error);
  }

  /** @internal */
  onWriteProgress(): void {
    this.#context.sender.onWriteProgress();
  }

  /** @internal Resets `stream` with NO_ERROR, once the peer has seen all that was sent so far. */
  resetAfterPing(stream: ResettableStream, reason: Error): void {
    this.#resetAfterPing ??= new ResetAfterPing(this);
    this.#resetAfterPing.add(stream, reason);
  }

  /** @internal Sends the batch now. */
  flush(): void {
    this.#context.sender.flush();
  }

  /** @internal Server: takes an HTTP/1.1 request that asked for h2c as stream 1 (RFC 7540 section 3.2). */
  upgrade(request: RequestMetaData, settings: readonly SettingEntry[]): void {
    try {
      this.#dispatcher.upgrade(request, settings);
    } catch (thrown) {
      this.#shutdown.fail(toError(thrown));
    }
  }

  /** @internal Counts work that outlives stream `id` against the peer's limit, until the result is called or `timeout`. */
  holdSlot(id: number, timeout: number): () => void {
    return this.#context.streams.heldSlots.add(id, timeout);
  }

  #sendPreface(): void {
    const { sender, window } = this.#context;
    const encoder = sender.heads.hpack;
    sender.frames.trace = FrameTrace.of(this.#config.name, 'sent');
    if (this.#config.onFrameSent) {
      this.#sentFrames = [];
      sender.frames.onFrame = (frame) => this.#sentFrames?.push(frame);
    }
    encoder.maxTableSize = Math.min(encoder.maxTableSize, this.#config.maxEncoderTableSize);
    if (this.role === 'client') sender.frames.preface();
    this.#sendSettings({
      ...initialSettings(this.#config, this.#config.onPush !== undefined),
      ...this.#config.settings,
    });
    window.open();
  }

  #sendSettings(changes: Partial<Http2Settings>, callback?: Callback): void {
    const { sender, settings } = this.#context;
    sender.frames.settings(settings.propose(changes, callback));
    sender.flushSoon();
    this.#dispatcher.enforceSettings();
  }

  #afterFlush(): void {
    this.#shutdown.closeIfDrained();
    if (this.#sentFrames === undefined) return;
    try {
      for (const frame of this.#sentFrames.splice(0)) this.#config.onFrameSent?.(frame, this);
    } catch (thrown) {
      this.#shutdown.fail(toError(thrown));
    }
  }

  #onIdle(): void {
    try {
      if (this.#config.onIdleTimeout?.(this) !== false) this.#shutdown.goAway(Http2ErrorCode.NO_ERROR, 'idleTimeout');
    } catch (thrown) {
      this.#shutdown.fail(toError(thrown));
    }
  }

  #stopWork(error: Error): void {
    this.#dispatcher.stop();
    this.#context.idle.stop();
    this.#context.settings.abort(error);
    this.#pings.abort(error);
  }
}
