import { ComplianceViolation } from '../../../generated/compliance-violation.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { Http2ErrorCode } from '../../../generated/http2-error-code.js';
import { BadMessageError, HttpError } from '../../http/errors.js';
import { HttpFields } from '../../http/http-fields.js';
import { MetaData, type RequestMetaData, type ResponseMetaData } from '../../http/meta-data.js';
import { isInformational, mayHaveBody, opensTunnel } from '../../http/semantics.js';
import { connectionError, Http2Error, malformed, protocolError, streamError } from '../errors.js';
import type { Http2Priority } from '../frames/frame.js';
import type { FieldBlockHeader } from '../frames/parser.js';
import { HeadDecoder } from '../message/head-decoder.js';
import { isPushable } from '../message/push-promise.js';
import { Http2Stream, type StreamContext } from '../stream/stream.js';
import type { SessionConfig } from './session-options.js';

const WRONG_LENGTH = 'The content does not have the length that Content-Length gives';

/** Takes field blocks and DATA to their streams, by the rules of RFC 9113 sections 5.1 and 8.1. */
export class MessageDispatcher {
  readonly heads: HeadDecoder;
  readonly #context: StreamContext;
  readonly #config: SessionConfig;
  /** Where the DATA frame that is arriving goes, unless it is discarded. */
  #target: Http2Stream | undefined;
  #contentLength = 0;
  /** Whether the peer has broken a stream that the application had begun to work on. */
  #hasCausedReset = false;

  constructor(context: StreamContext, config: SessionConfig) {
    this.heads = new HeadDecoder(config.maxHeaderSize);
    this.#context = context;
    this.#config = config;
  }

  /** Answers a stream error that the peer has caused. */
  refuse(id: number, error: Http2Error): void {
    const { streams, guard } = this.#context;
    const stream = streams.open.get(id);
    this.#hasCausedReset ||= stream !== undefined;
    stream?.listener.onRefused?.(error);
    if (stream) stream.reset(error.errorCode, error);
    else if (streams.stateOfAbsent(id) !== 'ignored') streams.sendReset(id, error.errorCode);
    guard.onStreamWasted('streams that had to be reset');
  }

  /** The stream error for a stream that depends on itself (RFC 7540 section 5.3.1), unless that is allowed. */
  checkPriority(id: number, priority: Http2Priority | undefined): Http2Error | undefined {
    const violation = ComplianceViolation.HTTP2_SELF_DEPENDENCY;
    const details = 'a stream cannot depend on itself';
    if (priority?.parentId !== id || this.#allows(id, violation, details)) return undefined;
    return new Http2Error('stream', Http2ErrorCode.PROTOCOL_ERROR, `${violation}: ${details}`, { violation });
  }

  onFieldBlock(header: FieldBlockHeader, bytes: Buffer, start: number, end: number): void {
    const { streams, guard } = this.#context;
    const { streamId: id } = header;
    this.heads.read(bytes, start, end, this.#config.role === 'server' || header.promisedId !== 0);
    if (header.promisedId !== 0) {
      this.#onPromise(id, header.promisedId);
    } else if (id > streams.lastRemoteId && !streams.isLocalId(id) && this.#config.role === 'server') {
      this.#onRequest(header);
    } else {
      const stream = streams.open.get(id);
      if (stream?.state.isReservedLocal) throw protocolError(`HEADERS on the reserved stream ${id}`);
      if (stream) this.#onLaterBlock(stream, header);
      else if (streams.stateOfAbsent(id) === 'ignored') guard.onOverhead('frames for streams that were reset');
      else if (streams.stateOfAbsent(id) !== 'closed') throw protocolError(`HEADERS cannot open stream ${id}`);
      else throw connectionError(Http2ErrorCode.STREAM_CLOSED, `HEADERS arrived for the closed stream ${id}`);
    }
  }

  /** Gives a request to the application. */
  accept(id: number, request: RequestMetaData, endStream: boolean, hasExpect?: boolean): void {
    const stream = this.#openRequest(id, request, endStream);
    stream.hasExpect = hasExpect;
    if (request.method !== HttpMethod.CONNECT) stream.expectedLength = request.contentLength;
    try {
      this.#config.onStream?.(stream);
      if (endStream) stream.onEndDelivered();
    } catch (thrown) {
      stream.onListenerThrew(thrown);
    }
  }

  onDataStart(id: number, length: number): void {
    const { streams, window } = this.#context;
    const stream = streams.open.get(id);
    if (stream === undefined && streams.stateOfAbsent(id) === 'idle')
      throw protocolError(`DATA on the idle stream ${id}`);
    if (stream?.state.isReservedLocal || stream?.state.isReservedRemote)
      throw protocolError(`DATA on the reserved stream ${id}`);
    window.receive(length);
    this.#contentLength = 0;
    this.#target = undefined;
    const error = stream ? faultOfData(stream, length) : this.#faultOfLateData(id);
    if (stream && !error) {
      this.#target = stream;
      stream.input.expect(length);
      return;
    }
    window.release(length);
    if (error) this.refuse(id, error);
  }

  onDataPiece(bytes: Buffer): void {
    const stream = this.#target;
    this.#contentLength += bytes.length;
    if (stream === undefined || stream.isClosed) return;
    if (stream.contentRule !== 'deliver') {
      this.#onForbiddenContent(stream, bytes.length);
      return;
    }
    if (stream.expectedLength !== undefined) {
      stream.expectedLength -= bytes.length;
      if (stream.expectedLength < 0) {
        this.refuse(stream.id, malformed(WRONG_LENGTH));
        return;
      }
    }
    stream.touch();
    stream.input.queue.pushBorrowed(bytes);
  }

  onDataEnd(padding: number, endStream: boolean): void {
    const { guard } = this.#context;
    const stream = this.#target;
    this.#target = undefined;
    if (this.#contentLength > 0) guard.onDataReceived();
    else if (!endStream || stream === undefined) guard.onOverhead('empty DATA frames');
    if (stream === undefined || stream.isClosed) return;
    if (padding > 0) stream.input.release(padding);
    if (!endStream) return;
    if (stream.expectedLength) {
      this.refuse(stream.id, malformed(WRONG_LENGTH));
      return;
    }
    stream.onEndReceived();
    try {
      stream.onEndDelivered();
    } catch (thrown) {
      stream.onListenerThrew(thrown);
    }
  }

  /** Reports a violation on stream `id`, and returns whether the compliance mode allows it. */
  #allows(id: number, violation: ComplianceViolation, details: string): boolean {
    const allowed = this.#config.compliance.allows(violation);
    this.#config.onViolation?.({ violation, allowed, details }, this.#context.streams.open.get(id));
    return allowed;
  }

  /** Returns what was decoded from the last field block, or the error for the first violation that is refused. */
  #checkViolations<Decoded>(id: number, decoded: Decoded | Http2Error): Decoded | Http2Error {
    const { violations } = this.heads;
    if (violations === undefined || decoded instanceof Http2Error) return decoded;
    for (const [violation, details] of violations) {
      if (!this.#allows(id, violation, details)) return malformed(details, violation);
    }
    return decoded;
  }

  /** RFC 9110 section 6.4.1. */
  #onForbiddenContent(stream: Http2Stream, length: number): void {
    const violation = ComplianceViolation.HTTP2_UNEXPECTED_CONTENT;
    const details = 'a response to HEAD, a 204 or a 304 has content';
    if (stream.contentRule === 'discard' || this.#allows(stream.id, violation, details)) {
      stream.contentRule = 'discard';
      stream.input.release(length);
    } else {
      this.refuse(stream.id, malformed(details, violation));
    }
  }

  #openRequest(id: number, request: RequestMetaData, endStream: boolean): Http2Stream {
    const stream = new Http2Stream(this.#context, id, request);
    stream.onHeadReceived();
    if (endStream) stream.onEndReceived();
    return stream;
  }

  #faultOfLateData(id: number): Http2Error | undefined {
    return this.#context.streams.stateOfAbsent(id) === 'ignored' ? undefined : afterTheEnd(id);
  }

  #onRequest({ streamId: id, endStream, priority }: FieldBlockHeader): void {
    const { streams, settings, guard } = this.#context;
    const { oversizeStatus } = this.heads;
    streams.useRemoteId(id);
    guard.onStreamOpened();
    if (!this.#admits(id)) return;
    if (oversizeStatus !== undefined) {
      this.#answerOversize(id, oversizeStatus, endStream);
      return;
    }
    const decoded = this.#checkViolations(id, this.heads.toRequest(settings.local.enableConnectProtocol === 1));
    const request = decoded instanceof Http2Error ? decoded : (this.checkPriority(id, priority) ?? decoded);
    // An onViolation listener may have ended the session.
    if (id > streams.acceptsUpTo) return;
    if (request instanceof Http2Error) this.#refuseRequest(id, request);
    else if (endStream && request.contentLength) this.#refuseRequest(id, malformed(WRONG_LENGTH));
    else this.accept(id, request, endStream, this.heads.hasExpect);
  }

  #refuseRequest(id: number, error: Http2Error): void {
    this.#config.onRefused?.(error.toRefusal(), this.heads.partialHead);
    this.refuse(id, error);
  }

  /** The request has not been acted on, so the client may send it again. */
  #reportUnprocessed(message: string): void {
    const options = { code: 'ERR_HTTP2_STREAM' } as const;
    this.#config.onRefused?.(new HttpError(HttpStatus.SERVICE_UNAVAILABLE, message, options), this.heads.partialHead);
  }

  /** Whether the peer may open this stream. If not, it has been dealt with. */
  #admits(id: number): boolean {
    const { streams, settings, guard } = this.#context;
    const limit = settings.local.maxConcurrentStreams;
    const listener = this.#config.role === 'server' ? this.#config.onStream : this.#config.onPush;
    if (id > streams.acceptsUpTo) {
      this.#reportUnprocessed('The request arrived after GOAWAY');
      guard.onStreamWasted('streams after GOAWAY');
      return false;
    }
    if (listener !== undefined && streams.heldSlots.areFewerThan(limit - streams.remoteCount)) return true;
    streams.sendReset(id, Http2ErrorCode.REFUSED_STREAM);
    this.#reportUnprocessed(`The connection is at maxRemoteStreams, ${limit} (REFUSED_STREAM)`);
    // A peer in good faith cannot know which of the streams that it cancelled are still being worked on.
    const isExcused = listener !== undefined && streams.remoteCount < limit && !this.#hasCausedReset;
    if (!isExcused) guard.onStreamWasted('streams past maxRemoteStreams');
    return false;
  }

  /** RFC 9113 section 10.5.1. The application never sees the request. */
  #answerOversize(id: number, status: number, endStream: boolean): void {
    const { guard } = this.#context;
    const message = `The request's head is larger than maxHeaderSize, ${this.heads.maxHeaderSize} bytes`;
    const text = `${message}\n`;
    const stream = this.#openRequest(id, MetaData.request({ target: '/' }), endStream);
    const fields = { 'content-type': 'text/plain; charset=utf-8' };
    stream.headers(MetaData.response({ status, fields }));
    stream.data(this.heads.isHead ? '' : text, true, {
      succeeded: () => stream.reset(Http2ErrorCode.NO_ERROR),
      failed() {},
    });
    this.#config.onRefused?.(new BadMessageError(message, { status }), this.heads.partialHead, text);
    guard.onStreamWasted('heads past maxHeaderSize');
  }

  #onLaterBlock(stream: Http2Stream, { endStream, priority }: FieldBlockHeader): void {
    const { id } = stream;
    stream.touch();
    const decoded = stream.isRemotelyClosed
      ? afterTheEnd(id)
      : (this.checkPriority(id, priority) ??
        this.#checkViolations(id, stream.state.hasReceivedHead ? this.heads.toTrailers() : this.heads.toResponse()));
    // An onViolation listener may have reset it.
    if (stream.isClosed) return;
    let error: Http2Error | undefined;
    try {
      if (decoded instanceof Http2Error) error = decoded;
      else if (decoded instanceof HttpFields) error = this.#onTrailers(stream, decoded, endStream);
      else error = this.#onResponse(stream, decoded, endStream);
      if (endStream && !error) stream.onEndDelivered();
    } catch (thrown) {
      stream.onListenerThrew(thrown);
    }
    if (error) this.refuse(stream.id, error);
    else if (!stream.state.hasReceivedHead) this.#context.guard.onOverhead('interim responses');
  }

  #onResponse(stream: Http2Stream, response: ResponseMetaData, endStream: boolean): Http2Error | undefined {
    const { status, contentLength } = response;
    const { method } = stream.request;
    if (isInformational(status)) {
      if (endStream) return malformed('An interim response ends the stream');
      stream.listener.onInterim?.(response, stream);
      return undefined;
    }
    if (!opensTunnel(method, status)) {
      if (method === HttpMethod.HEAD || !mayHaveBody(status)) stream.contentRule = 'forbid';
      else stream.expectedLength = contentLength;
    }
    if (endStream && stream.expectedLength) return malformed(WRONG_LENGTH);
    stream.onHeadReceived();
    if (endStream) stream.onEndReceived();
    stream.listener.onResponse?.(response, stream);
    return undefined;
  }

  #onTrailers(stream: Http2Stream, trailers: HttpFields, endStream: boolean): Http2Error | undefined {
    if (!endStream) return malformed('Trailers do not end the stream');
    if (stream.expectedLength) return malformed(WRONG_LENGTH);
    stream.listener.onTrailers?.(trailers, stream);
    if (!stream.isClosed) stream.onEndReceived();
    return undefined;
  }

  /** RFC 9113 sections 6.6 and 8.4. */
  #onPromise(parentId: number, id: number): void {
    const { streams, settings, guard } = this.#context;
    const parent = streams.open.get(parentId);
    const isAwaited = parent ? !parent.isRemotelyClosed : streams.stateOfAbsent(parentId) === 'ignored';
    if (this.#config.role === 'server' || settings.enforced.enablePush === 0)
      throw protocolError('Push is not enabled');
    if (!isAwaited || !streams.isLocalId(parentId)) throw protocolError(`Stream ${parentId} cannot carry a promise`);
    if (id <= streams.lastRemoteId) throw protocolError(`Stream ${id} cannot be promised`);
    streams.useRemoteId(id);
    guard.onStreamOpened();
    if (!this.#admits(id)) return;
    const request = this.#checkViolations(id, this.heads.toRequest(false));
    if (id > streams.acceptsUpTo) return;
    if (request instanceof Http2Error) this.refuse(id, request);
    else if (!isPushable(request)) this.refuse(id, malformed('A promised request is a GET or HEAD with an authority'));
    else if (parent === undefined) streams.sendReset(id, Http2ErrorCode.CANCEL);
    else this.#acceptPush(new Http2Stream(this.#context, id, request), parent);
  }

  #acceptPush(pushed: Http2Stream, parent: Http2Stream): void {
    pushed.onPromiseReceived();
    try {
      this.#config.onPush?.(pushed, parent);
    } catch (thrown) {
      pushed.onListenerThrew(thrown);
    }
  }
}

function afterTheEnd(id: number): Http2Error {
  return streamError(Http2ErrorCode.STREAM_CLOSED, `A frame arrived after the end of stream ${id}`);
}

function faultOfData(stream: Http2Stream, length: number): Http2Error | undefined {
  if (stream.isRemotelyClosed) return afterTheEnd(stream.id);
  if (!stream.state.hasReceivedHead) return malformed('DATA comes before the response');
  if (length === 0 || length <= stream.receiveWindow) return undefined;
  return streamError(Http2ErrorCode.FLOW_CONTROL_ERROR, `DATA overruns the window of stream ${stream.id}`);
}
