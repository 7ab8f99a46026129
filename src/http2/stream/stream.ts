import type { Dumpable } from '../../base/dump.js';
import { InvalidArgumentError, InvalidStateError } from '../../base/errors.js';
import { checkOptions, is, type Rules } from '../../base/options.js';
import { checkRequest } from '../../http/field-section/writer.js';
import type { RequestMetaData } from '../../http/meta-data.js';
import { MultiplexedStream } from '../../http/multiplex/stream.js';
import type { SharedStreamContext, StreamListener } from '../../http/multiplex/stream-parts.js';
import { type Http2Priority, MAX_STREAM_ID } from '../frames/frame.js';
import { promisedRequest } from '../message/push-promise.js';
import type { Http2Session } from '../session/session.js';
import { type InputContext, StreamInput } from './stream-input.js';
import { type OutputContext, StreamOutput } from './stream-output.js';
import type { StreamTable } from './stream-table.js';

/** Receives the events of one stream. A method that throws resets it with INTERNAL_ERROR. */
export interface Http2StreamListener extends StreamListener<Http2Stream> {
  onPriority?(priority: Http2Priority, stream: Http2Stream): void;
}

/** @internal The parts of a session that its streams work with. */
export interface StreamContext extends SharedStreamContext, InputContext, OutputContext {
  readonly session: Http2Session;
  readonly streams: StreamTable<Http2Stream>;
}

const PRIORITY_RULES: Rules<Http2Priority> = {
  parentId: is.integer(0, MAX_STREAM_ID),
  weight: is.integer(1, 256),
  exclusive: is.boolean,
};

/**
 * One request and its response. Writes queue up in order; each one's callback completes, in a later turn, when the
 * transport has taken its bytes, or fails if the stream does.
 *
 * @example
 * stream.headers(MetaData.response({ status: 200 }));
 * stream.data('Hello', true);
 */
export class Http2Stream extends MultiplexedStream implements Dumpable {
  declare listener: Http2StreamListener;
  /** @internal */
  readonly output: StreamOutput;
  readonly #context: StreamContext;
  #input: StreamInput | undefined;

  /** @internal Makes an idle stream and puts it in the session's table. Its first event must follow at once. */
  constructor(context: StreamContext, id: number, request: RequestMetaData) {
    super(context, id, request);
    this.output = new StreamOutput(this, context);
    this.#context = context;
  }

  /** @internal Client: opens a stream by sending `request`. */
  static open(
    context: StreamContext,
    request: RequestMetaData,
    last: boolean,
    listener?: Http2StreamListener,
  ): Http2Stream {
    checkRequest(request);
    const stream = new Http2Stream(context, context.streams.takeLocalId(), request);
    if (listener) stream.listener = listener;
    stream.state = stream.state.sendHeaders();
    context.sender.heads.request(stream.id, request, last);
    context.sender.flushSoon();
    context.guard.onStreamOpened();
    if (last) stream.onEndSent();
    return stream;
  }

  get session(): Http2Session {
    return this.#context.session;
  }

  /** Whether this side opened it. */
  get isLocal(): boolean {
    return this.#context.streams.isLocalId(this.id);
  }

  get sendWindow(): number {
    return this.output.window;
  }

  get receiveWindow(): number {
    return this.#context.settings.enforced.initialWindowSize + (this.#input?.balance ?? 0);
  }

  /** Server: whether `push()` would work now. */
  get canPush(): boolean {
    const { session, settings, streams } = this.#context;
    const isOpenRequest = session.role === 'server' && !this.isLocal && !this.state.hasSentEnd && !this.state.isClosed;
    return isOpenRequest && settings.remote.enablePush === 1 && streams.canOpenLocal;
  }

  /** Server: promises a response to `request`, a GET or HEAD, and returns the stream to send it on. */
  push(request: RequestMetaData): Http2Stream {
    if (!this.canPush) throw new InvalidStateError(`Stream ${this.id} cannot push now. Check canPush first.`);
    const { streams, sender, guard } = this.#context;
    const promised = promisedRequest(request, this.request);
    const pushed = new Http2Stream(this.#context, streams.takeLocalId(), promised);
    pushed.state = pushed.state.sendPushPromise();
    sender.heads.request(this.id, promised, false, pushed.id);
    sender.flushSoon();
    guard.onStreamOpened();
    return pushed;
  }

  /** Sends the priority signal of RFC 7540, which peers are free to ignore. */
  priority(priority: Partial<Http2Priority>): void {
    checkOptions('Http2Stream.priority', priority, PRIORITY_RULES);
    const { parentId = 0, weight = 16, exclusive = false } = priority;
    if (parentId === this.id) throw new InvalidArgumentError('A stream cannot depend on itself');
    this.#context.sender.frames.priority(this.id, { parentId, weight, exclusive });
    this.#context.sender.flushSoon();
  }

  dump(): string {
    const windows = `sendWindow=${this.sendWindow} receiveWindow=${this.receiveWindow}`;
    return `Http2Stream ${this.describe()} ${windows}`;
  }

  /** @internal */
  override get input(): StreamInput {
    return super.input as StreamInput;
  }

  /** @internal */
  protected createInput(): StreamInput {
    this.#input = new StreamInput(this, this.#context);
    return this.#input;
  }

  /** @internal */
  protected sendReset(errorCode: number): void {
    this.#context.streams.sendReset(this.id, errorCode);
  }

  /** @internal The peer has promised this stream. */
  onPromiseReceived(): void {
    this.state = this.state.receivePushPromise();
  }
}
