import { ComplianceViolation } from '../../../generated/compliance-violation.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import type { HttpCompliance, ViolationReport } from '../compliance.js';
import { BadMessageError, HttpError } from '../errors.js';
import type { FieldSectionReader } from '../field-section/reader.js';
import { HttpFields } from '../http-fields.js';
import { MetaData, type PartialHead, type ResponseMetaData } from '../meta-data.js';
import { isInformational, mayHaveBody, opensTunnel } from '../semantics.js';
import type { FloodGuard } from './flood-guard.js';
import type { OpenStreams } from './open-streams.js';
import type { MultiplexedProtocol } from './protocol.js';
import { SessionError } from './session-error.js';
import type { MultiplexedStream } from './stream.js';

interface ReceiverConfig<Stream> {
  readonly compliance: HttpCompliance;
  readonly onViolation?: ((report: ViolationReport, stream: Stream | undefined) => void) | undefined;
  onStream?(stream: Stream): void;
  onRefused?(error: HttpError, head?: PartialHead, content?: string): void;
}

/** Checks the parts of messages and gives them to their streams (RFC 9113 section 8.1, RFC 9114 section 4.1). */
export abstract class MessageReceiver<
  Stream extends MultiplexedStream,
  Failure extends SessionError,
  Heads extends FieldSectionReader<Failure>,
> {
  readonly heads: Heads;
  readonly #protocol: MultiplexedProtocol<Failure>;
  readonly #config: ReceiverConfig<Stream>;
  readonly #open: OpenStreams<Stream>;
  readonly #guard: FloodGuard;

  constructor(
    protocol: MultiplexedProtocol<Failure>,
    heads: Heads,
    config: ReceiverConfig<Stream>,
    open: OpenStreams<Stream>,
    guard: FloodGuard,
  ) {
    this.heads = heads;
    this.#protocol = protocol;
    this.#config = config;
    this.#open = open;
    this.#guard = guard;
  }

  /** Answers a stream error that the peer has caused. */
  abstract refuse(id: number, error: Failure): void;

  /** Gives a new stream to the application. */
  deliverRequest(stream: Stream, endStream: boolean, hasExpect: boolean | undefined): void {
    const { method, contentLength } = stream.request;
    stream.onHeadReceived();
    if (endStream) stream.onEndReceived();
    stream.hasExpect = hasExpect;
    if (method !== HttpMethod.CONNECT) stream.expectedLength = contentLength;
    try {
      this.#config.onStream?.(stream);
      if (endStream) stream.onEndDelivered();
    } catch (thrown) {
      stream.onListenerThrew(thrown);
    }
  }

  /** A response, interim or final, or trailers. */
  deliverLaterSection(stream: Stream, decoded: ResponseMetaData | HttpFields | Failure, endStream: boolean): void {
    // An onViolation listener may have reset it.
    if (stream.isClosed) return;
    let error: Failure | undefined;
    try {
      if (decoded instanceof SessionError) error = decoded;
      else if (decoded instanceof HttpFields) error = this.#onTrailers(stream, decoded, endStream);
      else error = this.#onResponse(stream, decoded, endStream);
      if (endStream && !error) stream.onEndDelivered();
    } catch (thrown) {
      stream.onListenerThrew(thrown);
    }
    if (error) this.refuse(stream.id, error);
    else if (!stream.state.hasReceivedHead) this.#guard.onOverhead('interim responses');
  }

  /** `bytes` are borrowed. */
  deliverContent(stream: Stream, bytes: Buffer): void {
    if (stream.contentRule !== 'deliver') {
      this.#onForbiddenContent(stream, bytes.length);
      return;
    }
    if (stream.expectedLength !== undefined) {
      stream.expectedLength -= bytes.length;
      if (stream.expectedLength < 0) {
        this.refuse(stream.id, this.wrongLength());
        return;
      }
    }
    stream.touch();
    stream.input.queue.pushBorrowed(bytes);
  }

  /** The peer's message ends, without trailers. */
  deliverEnd(stream: Stream): void {
    if (stream.expectedLength) {
      this.refuse(stream.id, this.wrongLength());
      return;
    }
    stream.onEndReceived();
    try {
      stream.onEndDelivered();
    } catch (thrown) {
      stream.onListenerThrew(thrown);
    }
  }

  /** RFC 9113 section 10.5.1. `stream` is new, and the application never sees it. */
  protected answerOversize(stream: Stream, status: number, endStream: boolean): void {
    const message = `The request's head is larger than maxHeaderSize, ${this.heads.maxHeaderSize} bytes`;
    const text = `${message}\n`;
    const fields = { 'content-type': 'text/plain; charset=utf-8' };
    stream.onHeadReceived();
    if (endStream) stream.onEndReceived();
    stream.headers(MetaData.response({ status, fields }));
    stream.data(this.heads.isHead ? '' : text, true, {
      succeeded: () => stream.reset(this.#protocol.codes.noError),
      failed() {},
    });
    this.#config.onRefused?.(new BadMessageError(message, { status }), this.heads.partialHead, text);
    this.#guard.onStreamWasted('heads past maxHeaderSize');
  }

  protected refuseRequest(id: number, error: Failure): void {
    this.#config.onRefused?.(error.toRefusal(), this.heads.partialHead);
    this.refuse(id, error);
  }

  /** The request has not been acted on, so the client may send it again. */
  protected reportUnprocessed(message: string): void {
    const options = { code: `ERR_${this.#protocol.name.replace('/', '')}_STREAM` } as const;
    this.#config.onRefused?.(new HttpError(HttpStatus.SERVICE_UNAVAILABLE, message, options), this.heads.partialHead);
  }

  protected wrongLength(): Failure {
    return this.#protocol.malformed('The content does not have the length that Content-Length gives');
  }

  /** Reports a violation on stream `id`, and returns whether the compliance mode allows it. */
  protected allows(id: number, violation: ComplianceViolation, details: string): boolean {
    const allowed = this.#config.compliance.allows(violation);
    this.#config.onViolation?.({ violation, allowed, details }, this.#open.get(id));
    return allowed;
  }

  /** Returns what was decoded from the last field section, or the error for the first violation that is refused. */
  protected checkViolations<Decoded>(id: number, decoded: Decoded | Failure): Decoded | Failure {
    const { violations } = this.heads;
    if (violations === undefined || decoded instanceof SessionError) return decoded;
    for (const [violation, details] of violations) {
      if (!this.allows(id, violation, details)) return this.#protocol.malformed(details, violation);
    }
    return decoded;
  }

  /** RFC 9110 section 6.4.1. */
  #onForbiddenContent(stream: Stream, length: number): void {
    const violation = ComplianceViolation.HTTP2_UNEXPECTED_CONTENT;
    const details = 'a response to HEAD, a 204 or a 304 has content';
    if (stream.contentRule === 'discard' || this.allows(stream.id, violation, details)) {
      stream.contentRule = 'discard';
      stream.input.release(length);
    } else {
      this.refuse(stream.id, this.#protocol.malformed(details, violation));
    }
  }

  #onResponse(stream: Stream, response: ResponseMetaData, endStream: boolean): Failure | undefined {
    const { status, contentLength } = response;
    const { method } = stream.request;
    if (isInformational(status)) {
      if (endStream) return this.#protocol.malformed('An interim response ends the stream');
      stream.listener.onInterim?.(response, stream);
      return undefined;
    }
    if (!opensTunnel(method, status)) {
      if (method === HttpMethod.HEAD || !mayHaveBody(status)) stream.contentRule = 'forbid';
      else stream.expectedLength = contentLength;
    }
    if (endStream && stream.expectedLength) return this.wrongLength();
    stream.onHeadReceived();
    if (endStream) stream.onEndReceived();
    stream.listener.onResponse?.(response, stream);
    return undefined;
  }

  #onTrailers(stream: Stream, trailers: HttpFields, endStream: boolean): Failure | undefined {
    if (!endStream) return this.#protocol.malformed('Trailers do not end the stream');
    if (stream.expectedLength) return this.wrongLength();
    stream.listener.onTrailers?.(trailers, stream);
    if (!stream.isClosed) stream.onEndReceived();
    return undefined;
  }
}
