import { Http3ErrorCode } from '../../../generated/http3-error-code.js';
import type { Dumpable } from '../../base/dump.js';
import type { RequestMetaData } from '../../http/meta-data.js';
import { MultiplexedStream } from '../../http/multiplex/stream.js';
import type { SharedStreamContext, StreamListener } from '../../http/multiplex/stream-parts.js';
import type { QuicStream } from '../../quic/api.js';
import type { Http3Session } from '../session/session.js';
import { StreamInput } from './stream-input.js';
import { type OutputContext, StreamOutput } from './stream-output.js';

/** Receives the events of one stream. A method that throws resets it with INTERNAL_ERROR. */
export type Http3StreamListener = StreamListener<Http3Stream>;

/** Where a message travels in HTTP/3, for sending frames of one's own about it. */
export type Http3StreamHandle = Pick<Http3Stream, 'id' | 'session'>;

/** @internal The parts of a session that its streams work with. */
export interface StreamContext extends SharedStreamContext, Omit<OutputContext, 'idle'> {
  readonly session: Http3Session;
}

/** @internal What reads the QUIC stream. */
export interface StreamSource {
  readonly quic: QuicStream;
  stopWriting(errorCode: number): void;
  stopReading(errorCode: number): void;
}

/**
 * One request and its response. Writes queue up in order; each one's callback completes, in a later turn, when its
 * bytes have been sent, or fails if the stream does.
 *
 * @example
 * stream.headers(MetaData.response({ status: 200 }));
 * stream.data('Hello', true);
 */
export class Http3Stream extends MultiplexedStream implements Dumpable {
  declare listener: Http3StreamListener;
  /** @internal */
  readonly output: StreamOutput;
  readonly #context: StreamContext;
  readonly #source: StreamSource;

  /** @internal */
  constructor(context: StreamContext, source: StreamSource, request: RequestMetaData) {
    super(context, source.quic.id, request);
    this.output = new StreamOutput(this, source.quic, context);
    this.#context = context;
    this.#source = source;
  }

  get session(): Http3Session {
    return this.#context.session;
  }

  /** Whether this side opened it, which only a client does. */
  get isLocal(): boolean {
    return this.#context.limits.role === 'client';
  }

  dump(): string {
    return `Http3Stream ${this.describe()} unsent=${this.#source.quic.unsentBytes}`;
  }

  /** @internal */
  override get input(): StreamInput {
    return super.input as StreamInput;
  }

  /** @internal Client: opens the stream. */
  sendRequest(last: boolean): void {
    this.state = last ? this.state.sendHeaders().queueEndStream() : this.state.sendHeaders();
    this.#context.heads.request(this.#source.quic, this.request);
    this.output.finishWrite(last, undefined);
  }

  /** @internal */
  protected createInput(): StreamInput {
    return new StreamInput(this, this.#source.quic);
  }

  /** @internal A message that was sent whole must still arrive, unless there is an error (RFC 9114 section 4.1). */
  protected sendReset(errorCode: number): void {
    if (!this.isLocallyClosed || errorCode !== Http3ErrorCode.NO_ERROR) this.#source.stopWriting(errorCode);
    this.#source.stopReading(errorCode);
  }
}
