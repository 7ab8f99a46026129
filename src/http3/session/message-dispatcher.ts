import { ComplianceViolation } from '../../../generated/compliance-violation.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { Http3ErrorCode } from '../../../generated/http3-error-code.js';
import { FieldSectionReader } from '../../http/field-section/reader.js';
import { HttpFields } from '../../http/http-fields.js';
import { MetaData, type RequestMetaData } from '../../http/meta-data.js';
import { EarlyPriorities } from '../../http/multiplex/early-priorities.js';
import { HeldSlots } from '../../http/multiplex/held-slots.js';
import { MessageReceiver } from '../../http/multiplex/message-receiver.js';
import { NO_PRIORITY, type Priority, priorityOf } from '../../http/priority.js';
import type { QuicStream } from '../../quic/api.js';
import type { QuicError } from '../../quic/errors.js';
import { HTTP3, Http3Error } from '../errors.js';
import type { Http3ExtensionFrame } from '../frames/frame.js';
import { Message, type Reader } from '../stream/message.js';
import { type MessageListener, RequestReader } from '../stream/request-reader.js';
import { Http3Stream, type StreamContext } from '../stream/stream.js';
import { STREAM_ID_STEP, type StreamTable } from '../stream/stream-table.js';
import type { LocalStreams } from './local-streams.js';
import { PeerResets, resetUnopened } from './peer-resets.js';
import type { SessionConfig } from './session-options.js';

/** A field section is decoded, for a precise answer, up to so many times the limit. */
const SECTION_FACTOR = 4;
const MIN_SECTION_LIMIT = 64 * 1024;
/** How long a request that should have no content waits for its end, which many clients send apart from the head. */
const END_WAIT = 100;

export interface DispatcherContext extends StreamContext {
  readonly streams: StreamTable<Http3Stream, Reader>;
  readonly local: LocalStreams;
  onLost(error: QuicError): void;
}

/** Turns the frames of request streams into messages, by the rules of RFC 9114 section 4. */
export class MessageDispatcher
  extends MessageReceiver<Http3Stream, Http3Error, FieldSectionReader<Http3Error>>
  implements MessageListener<Reader>
{
  /** Closed streams that the application still works on. They count against the client's limit. */
  readonly heldSlots = new HeldSlots();
  readonly #context: DispatcherContext;
  readonly #config: SessionConfig;
  readonly #earlyPriorities = new EarlyPriorities();
  readonly #resets: PeerResets;
  /** Whether the peer has broken a stream that the application had begun to work on. */
  #hasCausedReset = false;

  constructor(context: DispatcherContext, config: SessionConfig) {
    super(HTTP3, new FieldSectionReader(HTTP3, config.maxHeaderSize), config, context.streams.open, context.guard);
    this.#context = context;
    this.#config = config;
    this.#resets = new PeerResets(context.guard);
  }

  /** Client. */
  open(quic: QuicStream, request: RequestMetaData): Http3Stream {
    return this.#createStream(this.#addReader(quic), request);
  }

  /** Server. */
  accept(quic: QuicStream): void {
    const reader = this.#addReader(quic);
    this.#context.streams.nextRemoteId = quic.id + STREAM_ID_STEP;
    reader.message.priority = this.#earlyPriorities.take(quic.id);
    reader.timeout.schedule(this.#config.headTimeout);
    this.#resets.onOpened(quic.id);
  }

  prioritize(id: number, priority: Priority): void {
    const { readers, nextRemoteId } = this.#context.streams;
    const reader = readers.get(id);
    if (reader) reader.message.priority = priority;
    reader?.quic.setPriority(priority);
    if (id >= nextRemoteId) this.#earlyPriorities.put(id, priority);
  }

  refuse(id: number, error: Http3Error): void {
    const reader = this.#context.streams.readers.get(id) as Reader;
    const { stream } = reader.message;
    this.#hasCausedReset ||= stream !== undefined;
    stream?.listener.onRefused?.(error);
    if (stream) stream.reset(error.errorCode, error);
    else resetUnopened(reader, error.errorCode);
    this.#context.guard.onStreamWasted('streams that had to be reset');
  }

  takesSection(reader: Reader, length: number): boolean {
    const { maxHeaderSize } = this.#config;
    if (length <= Math.max(SECTION_FACTOR * maxHeaderSize, MIN_SECTION_LIMIT)) return true;
    this.#deliver(reader, false);
    this.heads.begin(true);
    if (reader.message.stream) {
      this.refuse(
        reader.id,
        HTTP3.tooLarge(`A field section has ${length} bytes, and maxHeaderSize is ${maxHeaderSize}`),
      );
    } else {
      this.#answerOversize(reader, HttpStatus.REQUEST_HEADER_FIELDS_TOO_LARGE);
    }
    return false;
  }

  onSection(reader: Reader, bytes: Buffer, start: number, end: number, isEnd: boolean): boolean {
    const { heads } = this;
    const { id, message } = reader;
    this.#deliver(reader, false);
    if (reader.phase === 'done') return true;
    heads.begin(this.#config.role === 'server');
    if (!this.#context.local.decoder.decodeInto(id, bytes, start, end, heads)) return false;
    heads.end();
    const { stream } = message;
    stream?.touch();
    if (stream === undefined) this.#onRequest(reader, isEnd);
    else if (reader.phase === 'head') this.#onResponse(reader, stream, isEnd);
    else this.#onTrailers(reader);
    return true;
  }

  onDataFrame(reader: Reader, length: number): void {
    if (length === 0) this.#context.guard.onOverhead('empty DATA frames');
    else this.#deliver(reader, false);
  }

  onContent({ message }: Reader, bytes: Buffer): boolean {
    const stream = message.stream as Http3Stream;
    if (stream.isClosed) return false;
    this.#context.guard.onDataReceived();
    stream.input.hold(bytes.length);
    if (!stream.isClosed) this.deliverContent(stream, bytes);
    return true;
  }

  onExtension(reader: Reader, frame: Http3ExtensionFrame): void {
    try {
      this.#context.hooks.onExtension(frame);
    } catch (thrown) {
      if (!(thrown instanceof Http3Error) || thrown.scope !== 'stream') throw thrown;
      this.refuse(reader.id, thrown);
    }
  }

  onEnd(reader: Reader): void {
    const { id, message, phase } = reader;
    const { stream, trailers } = message;
    reader.phase = 'done';
    if (stream === undefined) {
      this.#refuseHeadless(reader, `Stream ${id} ends before its request`, HttpStatus.BAD_REQUEST);
    } else if (phase === 'head') {
      this.refuse(id, HTTP3.malformed(`Stream ${id} ends before its response`));
    } else {
      if (message.isWithheld) this.#deliver(reader, true);
      else if (trailers) this.deliverLaterSection(stream, trailers, true);
      else this.deliverEnd(stream);
      this.#resets.onMessageEnd(reader);
    }
  }

  onReset(reader: Reader, errorCode: number, isStopSending: boolean): void {
    this.#resets.onReset(reader, errorCode, isStopSending);
  }

  onTimeout(reader: Reader): void {
    const message = `The head of stream ${reader.id} is unfinished: headTimeout is ${this.#config.headTimeout} ms`;
    if (reader.message.stream) this.#deliver(reader, false);
    else this.#refuseHeadless(reader, message, HttpStatus.REQUEST_TIMEOUT);
  }

  onAbandoned({ id }: Reader): void {
    const { local } = this.#context;
    local.decoder.cancel(id);
    local.sendInstructions();
  }

  onClose(reader: Reader, error: QuicError | undefined): void {
    if (error) this.#context.onLost(error);
    reader.timeout.cancel();
    this.#context.streams.removeReader(reader);
  }

  #addReader(quic: QuicStream): Reader {
    const reader = new RequestReader(quic, this.#context, this, new Message());
    this.#context.streams.readers.add(reader);
    this.#context.guard.onStreamOpened();
    return reader;
  }

  #createStream(reader: Reader, request: RequestMetaData): Http3Stream {
    reader.message.stream = new Http3Stream(this.#context, reader, request);
    return reader.message.stream;
  }

  #onRequest(reader: Reader, isEnd: boolean): void {
    const { id, message, quic, timeout } = reader;
    const { oversizeStatus } = this.heads;
    if (!this.#admits(reader)) return;
    if (oversizeStatus !== undefined) {
      this.#answerOversize(reader, oversizeStatus);
      return;
    }
    const request = this.checkViolations(id, this.#readRequest());
    // An onViolation listener may have ended the session.
    if (reader.phase === 'done') return;
    if (request instanceof Http3Error || (isEnd && request.contentLength)) {
      this.refuseRequest(id, request instanceof Http3Error ? request : this.wrongLength());
      return;
    }
    const priority = message.priority ?? priorityOf(request.fields);
    if (priority !== NO_PRIORITY) quic.setPriority(priority);
    this.#createStream(reader, request).hasExpect = this.heads.hasExpect;
    message.isWithheld = true;
    reader.phase = isEnd ? 'done' : 'content';
    if (isEnd || !shouldEndWithHead(request)) this.#deliver(reader, isEnd);
    else timeout.schedule(END_WAIT);
  }

  /** RFC 9114 section 4.3.1: unlike in HTTP/2, a request for an http or https URI must name its authority. */
  #readRequest(): RequestMetaData | Http3Error {
    const request = this.heads.toRequest(this.#config.enableConnectProtocol);
    if (
      !(request instanceof Http3Error) &&
      !request.authority &&
      (request.scheme === 'https' || request.scheme === 'http')
    ) {
      this.heads.addViolation(ComplianceViolation.HTTP2_INVALID_AUTHORITY, ':authority and Host are both missing');
    }
    return request;
  }

  /** Gives the application the request, unless it has it. */
  #deliver({ message, timeout }: Reader, isEnd: boolean): void {
    const { stream, isWithheld } = message;
    if (!isWithheld || stream === undefined || stream.isClosed) return;
    message.isWithheld = false;
    timeout.cancel();
    this.deliverRequest(stream, isEnd, stream.hasExpect);
  }

  /** Whether the client may make this request. If not, it has been dealt with. */
  #admits(reader: Reader): boolean {
    const { streams, guard } = this.#context;
    const { maxRemoteStreams: limit, onStream } = this.#config;
    const isLate = reader.id >= streams.firstRefusedId;
    if (!isLate && onStream !== undefined && this.heldSlots.areFewerThan(limit - streams.open.size)) return true;
    resetUnopened(reader, Http3ErrorCode.REQUEST_REJECTED);
    this.reportUnprocessed(
      isLate
        ? 'The request arrived after GOAWAY'
        : `The connection is at maxRemoteStreams, ${limit} (REQUEST_REJECTED)`,
    );
    // A peer in good faith cannot know which of the streams that it cancelled are still being worked on.
    const isExcused = !isLate && onStream !== undefined && streams.open.size < limit && !this.#hasCausedReset;
    if (!isExcused) guard.onStreamWasted(isLate ? 'streams after GOAWAY' : 'streams past maxRemoteStreams');
    return false;
  }

  #answerOversize(reader: Reader, status: number): void {
    reader.discard();
    this.answerOversize(this.#createStream(reader, MetaData.request({ target: '/' })), status, false);
  }

  #refuseHeadless({ id }: Reader, message: string, status: HttpStatus): void {
    this.heads.begin(true);
    this.refuseRequest(id, new Http3Error('stream', Http3ErrorCode.REQUEST_INCOMPLETE, message, { status }));
  }

  #onResponse(reader: Reader, stream: Http3Stream, isEnd: boolean): void {
    if (isEnd) reader.phase = 'done';
    this.deliverLaterSection(stream, this.checkViolations(reader.id, this.heads.toResponse()), isEnd);
    if (reader.phase === 'head' && stream.state.hasReceivedHead) reader.phase = 'content';
    if (isEnd) this.#resets.onMessageEnd(reader);
  }

  #onTrailers(reader: Reader): void {
    const trailers = this.checkViolations(reader.id, this.heads.toTrailers());
    if (reader.phase === 'done') return;
    reader.phase = 'after trailers';
    if (trailers instanceof HttpFields) reader.message.trailers = trailers;
    else this.refuse(reader.id, trailers);
  }
}

/** Handlers, caches and proxies treat a request with content differently, even if that turns out to be empty. */
function shouldEndWithHead({ method, contentLength }: RequestMetaData): boolean {
  return contentLength === undefined ? method === HttpMethod.GET || method === HttpMethod.HEAD : contentLength === 0;
}
