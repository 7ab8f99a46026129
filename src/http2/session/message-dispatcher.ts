import { HttpMethod } from '../../../generated/http-method.js';
import { Http2ErrorCode } from '../../../generated/http2-error-code.js';
import { MetaData, type RequestMetaData } from '../../http/meta-data.js';
import { isInformational, mayHaveBody, opensTunnel } from '../../http/semantics.js';
import { connectionError, Http2Error, malformed, protocolError, streamError } from '../errors.js';
import type { FieldBlockHeader } from '../frames/parser.js';
import { HeadDecoder } from '../message/head-decoder.js';
import { isPushable } from '../message/push-promise.js';
import { Http2Stream, type StreamContext } from '../stream/stream.js';
import type { SessionConfig } from './session-options.js';

const WRONG_LENGTH = 'The content does not have the length that Content-Length gives';
export const SELF_DEPENDENCY = 'A stream cannot depend on itself';

/** Takes field blocks and DATA to their streams, by the rules of RFC 9113 sections 5.1 and 8.1. */
export class MessageDispatcher {
  readonly heads: HeadDecoder;
  readonly #context: StreamContext;
  readonly #config: SessionConfig;
  /** Where the DATA frame that is arriving goes, unless it is discarded. */
  #target: Http2Stream | undefined;
  #contentLength = 0;
  /** Whether the peer has broken a stream that the application had begun to work on. */
  #hasProvoked = false;

  constructor(context: StreamContext, config: SessionConfig) {
    this.heads = new HeadDecoder(config.maxHeaderSize);
    this.#context = context;
    this.#config = config;
  }

  /** Answers a stream error that the peer has caused. */
  refuse(id: number, error: Http2Error): void {
    const { streams, guard } = this.#context;
    const stream = streams.open.get(id);
    this.#hasProvoked ||= stream !== undefined;
    if (stream) stream.reset(error.errorCode, error);
    else if (streams.stateOfAbsent(id) !== 'ignored') streams.sendReset(id, error.errorCode);
    guard.onStreamWasted('streams that had to be reset');
  }

  onFieldBlock(header: FieldBlockHeader, bytes: Buffer, start: number, end: number): void {
    const { streams, guard } = this.#context;
    const { streamId: id } = header;
    this.heads.read(bytes, start, end);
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
  accept(id: number, request: RequestMetaData, endStream: boolean): void {
    const stream = this.#openRequest(id, request, endStream);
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
    if (stream.expectedLength !== undefined) {
      stream.expectedLength -= bytes.length;
      if (stream.expectedLength < 0) {
        this.refuse(stream.id, malformed(WRONG_LENGTH));
        return;
      }
    }
    stream.touch();
    stream.input.push(bytes);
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
    const request = this.heads.toRequest(settings.local.enableConnectProtocol === 1);
    if (request instanceof Http2Error) this.refuse(id, request);
    else if (priority?.parentId === id) this.refuse(id, streamError(Http2ErrorCode.PROTOCOL_ERROR, SELF_DEPENDENCY));
    else if (endStream && request.contentLength) this.refuse(id, malformed(WRONG_LENGTH));
    else this.accept(id, request, endStream);
  }

  /** Whether the peer may open this stream. If not, it has been dealt with. */
  #admits(id: number): boolean {
    const { streams, settings, guard } = this.#context;
    const limit = settings.local.maxConcurrentStreams;
    const listener = this.#config.role === 'server' ? this.#config.onStream : this.#config.onPush;
    if (id > streams.acceptsUpTo) {
      guard.onStreamWasted('streams after GOAWAY');
      return false;
    }
    if (listener !== undefined && streams.remoteCount + streams.lingering < limit) return true;
    streams.sendReset(id, Http2ErrorCode.REFUSED_STREAM);
    // A peer in good faith cannot know which of the streams that it cancelled are still being worked on.
    const isBlameless = listener !== undefined && streams.remoteCount < limit && !this.#hasProvoked;
    if (!isBlameless) guard.onStreamWasted('streams past maxRemoteStreams');
    return false;
  }

  /** RFC 9113 section 10.5.1. The application never sees the request. */
  #answerOversize(id: number, status: number, endStream: boolean): void {
    const { guard } = this.#context;
    const text = `The request's head is larger than maxHeaderSize, ${this.heads.maxHeaderSize} bytes\n`;
    const stream = this.#openRequest(id, MetaData.request({ target: '/' }), endStream);
    const fields = { 'content-type': 'text/plain; charset=utf-8' };
    stream.headers(MetaData.response({ status, fields }));
    stream.data(this.heads.isHead ? '' : text, true, {
      succeeded: () => stream.reset(Http2ErrorCode.NO_ERROR),
      failed() {},
    });
    guard.onStreamWasted('heads past maxHeaderSize');
  }

  #onLaterBlock(stream: Http2Stream, { endStream, priority }: FieldBlockHeader): void {
    let error: Http2Error | undefined;
    stream.touch();
    try {
      if (stream.isRemotelyClosed) error = afterTheEnd(stream.id);
      else if (priority?.parentId === stream.id) error = streamError(Http2ErrorCode.PROTOCOL_ERROR, SELF_DEPENDENCY);
      else
        error = stream.state.hasReceivedHead
          ? this.#onTrailers(stream, endStream)
          : this.#onResponse(stream, endStream);
      if (endStream && !error) stream.onEndDelivered();
    } catch (thrown) {
      stream.onListenerThrew(thrown);
    }
    if (error) this.refuse(stream.id, error);
    else if (!stream.state.hasReceivedHead) this.#context.guard.onOverhead('interim responses');
  }

  #onResponse(stream: Http2Stream, endStream: boolean): Http2Error | undefined {
    const response = this.heads.toResponse();
    if (response instanceof Http2Error) return response;
    const { status, contentLength } = response;
    const { method } = stream.request;
    if (isInformational(status)) {
      if (endStream) return malformed('An interim response ends the stream');
      stream.listener.onInterim?.(response, stream);
      return undefined;
    }
    if (!opensTunnel(method, status)) {
      stream.expectedLength = method === HttpMethod.HEAD || !mayHaveBody(status) ? 0 : contentLength;
    }
    if (endStream && stream.expectedLength) return malformed(WRONG_LENGTH);
    stream.onHeadReceived();
    if (endStream) stream.onEndReceived();
    stream.listener.onResponse?.(response, stream);
    return undefined;
  }

  #onTrailers(stream: Http2Stream, endStream: boolean): Http2Error | undefined {
    const trailers = this.heads.toTrailers();
    if (trailers instanceof Http2Error) return trailers;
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
    const request = this.heads.toRequest(false);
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
