import { Http3ErrorCode } from '../../../generated/http3-error-code.js';
import type { Http3Setting } from '../../../generated/http3-setting.js';
import { ignorable } from '../../base/callback.js';
import { type Dumpable, dumpTree } from '../../base/dump.js';
import { InvalidStateError, toError } from '../../base/errors.js';
import { checkValue, is } from '../../base/options.js';
import { checkMayNameProtocol, checkRequest } from '../../http/field-section/writer.js';
import type { RequestMetaData } from '../../http/meta-data.js';
import { FloodGuard } from '../../http/multiplex/flood-guard.js';
import { IdleTimeouts } from '../../http/multiplex/idle-timeouts.js';
import type { MultiplexedSession } from '../../http/multiplex/stream-parts.js';
import type { QuicConnection, QuicStream } from '../../quic/api.js';
import { connectionError, connectionLost, HTTP3, Http3Error } from '../errors.js';
import type { Http3ExtensionFrame } from '../frames/frame.js';
import { EXTENSION_TYPE_RULE } from '../frames/frame-types.js';
import { HeadEncoder } from '../message/head-encoder.js';
import { type Http3Settings, SETTINGS } from '../settings.js';
import type { Reader } from '../stream/message.js';
import type { Http3Stream, Http3StreamListener } from '../stream/stream.js';
import { StreamTable } from '../stream/stream-table.js';
import type { SessionContext } from './context.js';
import { ControlReader } from './control-reader.js';
import { frameHooks } from './frame-hooks.js';
import { LocalStreams } from './local-streams.js';
import { type DispatcherContext, MessageDispatcher } from './message-dispatcher.js';
import { PeerStreams } from './peer-streams.js';
import { configure, type Http3SessionOptions, type SessionConfig, settingsOf } from './session-options.js';
import { Shutdown } from './shutdown.js';

const CONNECTION_RULE = is.rule(
  'a QUIC connection',
  (value) => typeof (value as Partial<QuicConnection> | undefined)?.openStream === 'function',
);

/**
 * One HTTP/3 connection, as client or server (RFC 9114). It becomes the listener of its QUIC connection, which for a
 * client may still be in its handshake.
 *
 * @example
 * new Http3Session(connection, {
 *   onStream: (stream) => stream.headers(MetaData.response({ status: 204 }), true),
 * });
 */
export class Http3Session implements MultiplexedSession, Dumpable {
  readonly role: 'client' | 'server';
  readonly connection: QuicConnection;
  readonly localSettings: Http3Settings;
  readonly #config: SessionConfig;
  readonly #context: DispatcherContext;
  readonly #messages: MessageDispatcher;
  readonly #control: ControlReader;
  readonly #shutdown: Shutdown;
  #remoteSettings: Http3Settings | undefined;
  #attributes: Map<string | symbol, unknown> | undefined;

  constructor(connection: QuicConnection, options: Http3SessionOptions = {}) {
    checkValue('The connection of an Http3Session', connection, CONNECTION_RULE);
    const config = configure(options, connection.role);
    const fail = (thrown: unknown): void => this.#shutdown.fail(toError(thrown));
    const shared: SessionContext = {
      limits: config,
      guard: new FloodGuard(HTTP3, config.maxWastedFrames),
      hooks: frameHooks<Http3Session>(config, this, fail),
      afterInput: () => this.#afterInput(),
      fail,
    };
    const local = new LocalStreams(connection, shared);
    const streams = new StreamTable<Http3Stream, Reader>(connection, () => {
      this.#shutdown.onUnused();
      if (this.isUnused) config.onUnused?.();
    });
    this.role = connection.role;
    this.connection = connection;
    this.localSettings = settingsOf(config);
    this.#config = config;
    this.#context = {
      ...shared,
      protocol: HTTP3,
      session: this,
      local,
      streams,
      heads: new HeadEncoder(local, shared.hooks),
      idle: new IdleTimeouts(config.idleTimeout, streams, () => this.#run(() => this.#onIdle())),
      streamIdleTimeout: config.streamIdleTimeout,
      lastProgressAt: 0,
      onLost: (error) => this.#shutdown.onLost(error),
    };
    this.#messages = new MessageDispatcher(this.#context, config);
    this.#control = new ControlReader(shared, {
      onSettings: (settings) => this.#onSettings(settings),
      onGoAway: (id) => this.#onGoAway(id),
      onPriorityUpdate: (id, priority) => this.#messages.prioritize(id, priority),
    });
    this.#shutdown = new Shutdown(connection, streams, local, {
      onRefused: (error) => config.onRefused?.(error.toRefusal()),
      onDraining: () => config.onDraining?.(this),
      onClosing: () => this.#stopWork(),
      onClosed: (error) => config.onClose?.(error, this),
    });
    this.#listen();
  }

  /** For the application's own use. */
  get attributes(): Map<string | symbol, unknown> {
    this.#attributes ??= new Map();
    return this.#attributes;
  }

  /** `undefined` until they have arrived. */
  get remoteSettings(): Http3Settings | undefined {
    return this.#remoteSettings;
  }

  /** Client: how many more streams the server allows now. It allows another some time after one has closed. */
  get availableStreams(): number {
    const isUsable = this.role === 'client' && this.#context.local.isOpen && !this.isDraining;
    return isUsable ? this.connection.availableStreams('bidirectional') : 0;
  }

  /** Client: whether `newStream()` would work now. */
  get canOpenStream(): boolean {
    return this.availableStreams > 0;
  }

  /** Whether it opens no more streams: after a GOAWAY that it sent or got from a server, or the close. */
  get isDraining(): boolean {
    return this.#context.streams.isDraining;
  }

  /** Whether frames have stopped. QUIC may take a moment longer to close. */
  get isClosed(): boolean {
    return this.#shutdown.state !== 'open';
  }

  /** A snapshot of the open streams. */
  get streams(): Http3Stream[] {
    return this.#context.streams.open.toList();
  }

  get streamCount(): number {
    return this.#context.streams.open.size;
  }

  /** @internal Whether it has no stream, not even one whose end the peer has yet to acknowledge. */
  get isUnused(): boolean {
    return this.streamCount + this.#context.streams.readers.size === 0;
  }

  get streamsOpened(): number {
    return this.#context.streams.opened;
  }

  /** The peer's value of a built-in setting or a project's, or its initial value if the peer has sent none. */
  remoteSetting(setting: Http3Setting): number {
    return SETTINGS.valueIn(this.#remoteSettings, setting);
  }

  getStream(id: number): Http3Stream | undefined {
    return this.#context.streams.open.get(id);
  }

  /**
   * Client: sends a request's head, with `last` if no content follows. Unless `canOpenStream`, it throws an
   * `Http3Error` with `isUnprocessed`.
   */
  newStream(request: RequestMetaData, last: boolean, listener?: Http3StreamListener): Http3Stream {
    if (this.role === 'server') throw new InvalidStateError('A server opens no streams');
    checkRequest(request);
    checkMayNameProtocol(request, this.#remoteSettings);
    const quic = this.canOpenStream ? this.connection.openStream('bidirectional') : undefined;
    if (quic === undefined) {
      const message = this.isDraining
        ? 'The session opens no more streams. Use a new one'
        : 'The server allows no more streams now. Wait for onStreamsAvailable';
      throw new Http3Error('stream', Http3ErrorCode.REQUEST_REJECTED, message, { isUnprocessed: true });
    }
    const stream = this.#messages.open(quic, request);
    if (listener) stream.listener = listener;
    stream.sendRequest(last);
    return stream;
  }

  /** Resolves to the milliseconds until the peer has acknowledged a packet. */
  ping(): Promise<number> {
    return ignorable(
      this.isClosed ? Promise.reject(connectionLost(this.#shutdown.failure)) : this.#context.local.timePing(),
    );
  }

  /** Sends a frame of a type that RFC 9114 does not define, on a request's stream or else on the control stream. */
  sendExtension({ type, streamId, payload }: Http3ExtensionFrame): void {
    checkValue('The type of an extension frame', type, EXTENSION_TYPE_RULE);
    checkValue('The payload of a frame', payload, is.bytes);
    if (streamId === undefined) {
      if (!this.#context.local.isOpen)
        throw new InvalidStateError('The handshake is not complete. Wait for onSettings.');
      this.#context.local.sendFrame(type, payload);
      return;
    }
    const stream = this.getStream(streamId);
    if (stream === undefined || stream.state.hasQueuedEnd) {
      throw new InvalidStateError(
        `Stream ${streamId} has ended on this side. Use the control stream, which has no streamId.`,
      );
    }
    stream.output.writeFrame(type, payload, payload.length, true);
  }

  /** Tells the peer that no more streams are taken. The session closes when the open ones have finished. */
  goAway(): void {
    this.#shutdown.goAway();
  }

  /**
   * Closes without losing a request: a server first warns the peer and waits a round trip, and then either role does
   * as `goAway()`. Resolves when the streams have finished and QUIC has closed.
   */
  shutdown(): Promise<void> {
    this.#shutdown.begin();
    return this.#shutdown.whenClosed();
  }

  /** Fails the open streams. Resolves when QUIC has closed. */
  close(errorCode: Http3ErrorCode = Http3ErrorCode.NO_ERROR, reason = ''): Promise<void> {
    checkValue('An error code', errorCode, HTTP3.codeRule);
    this.#shutdown.close(
      errorCode,
      reason,
      new Http3Error('connection', errorCode, reason || 'The session was closed'),
    );
    return this.#shutdown.whenClosed();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  dump(): string {
    const state = this.isDraining && !this.isClosed ? 'draining' : this.#shutdown.state;
    const { roundTripTime, congestionWindow, packetsSent, packetsLost } = this.connection.statistics;
    const streams = `streams=${this.streamCount} opened=${this.streamsOpened}`;
    const path = `rtt=${roundTripTime.toFixed(1)}ms congestionWindow=${Math.round(congestionWindow)} lost=${packetsLost}/${packetsSent}`;
    return dumpTree(`Http3Session ${this.role} ${state} ${streams} ${path}`, this.streams);
  }

  /** @internal */
  flush(): void {
    this.#config.flush?.();
  }

  /** @internal */
  holdSlot(id: number, timeout: number): () => void {
    return this.#messages.heldSlots.add(id, timeout);
  }

  #listen(): void {
    const { connection } = this;
    const { local, streams } = this.#context;
    const resume = (id: number): void => streams.readers.get(id)?.resume();
    const peerStreams = new PeerStreams(this.#context, this.#control, local, resume);
    const accept = (stream: QuicStream): void => {
      if (stream.kind === 'unidirectional') peerStreams.accept(stream);
      else if (this.role === 'server') this.#messages.accept(stream);
      else throw connectionError(Http3ErrorCode.STREAM_CREATION_ERROR, 'A server cannot open a bidirectional stream');
    };
    const onStreamsAvailable = (): void => this.#run(() => this.#config.onStreamsAvailable?.(this));
    const open = (): void => this.#run(() => local.open(this.localSettings));
    connection.listener = {
      onHandshake() {
        open();
        onStreamsAvailable();
      },
      onStream: (stream) => this.#run(() => accept(stream)),
      onStreamsAvailable,
      onClose: (error) => this.#shutdown.onClose(error),
    };
    if (connection.isOpen) open();
  }

  #run(action: () => void): void {
    try {
      if (!this.isClosed) action();
    } catch (thrown) {
      this.#context.fail(thrown);
    }
  }

  #afterInput(): void {
    this.#context.local.sendInstructions();
    this.#context.local.checkBacklog();
  }

  #onSettings(settings: Http3Settings): void {
    this.#context.hooks.trace?.settings('received', settings);
    this.#remoteSettings = settings;
    this.#context.local.encoder.useTable(settings.qpackMaxTableCapacity);
    this.#config.onSettings?.(settings, this);
  }

  #onGoAway(id: number): void {
    this.#context.hooks.trace?.goAway('received', id);
    this.#shutdown.onGoAway(id);
    this.#config.onGoAway?.(id, this);
  }

  #onIdle(): void {
    if (this.#config.onIdleTimeout?.(this) !== false) this.#shutdown.goAway();
  }

  #stopWork(): void {
    this.#control.stop();
    this.#context.idle.stop();
    for (const reader of this.#context.streams.readers.toList()) reader.discard();
  }
}
