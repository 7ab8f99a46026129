import { ComplianceViolation } from '../../../generated/compliance-violation.js';
import { Http2ErrorCode } from '../../../generated/http2-error-code.js';
import { MetaData, type RequestMetaData } from '../../http/meta-data.js';
import { MessageReceiver } from '../../http/multiplex/message-receiver.js';
import { connectionError, HTTP2, Http2Error, protocolError, streamError } from '../errors.js';
import type { Http2Priority } from '../frames/frame.js';
import type { FieldBlockHeader } from '../frames/parser.js';
import { HeadDecoder } from '../message/head-decoder.js';
import { isPushable } from '../message/push-promise.js';
import { Http2Stream, type StreamContext } from '../stream/stream.js';
import type { SessionConfig } from './session-options.js';

/** Takes field blocks and DATA to their streams, by the rules of RFC 9113 sections 5.1 and 8.1. */
export class MessageDispatcher extends MessageReceiver<Http2Stream, Http2Error, HeadDecoder> {
  readonly #context: StreamContext;
  readonly #config: SessionConfig;
  /** Where the DATA frame that is arriving goes, unless it is discarded. */
  #target: Http2Stream | undefined;
  #contentLength = 0;
  /** Whether the peer has broken a stream that the application had begun to work on. */
  #hasCausedReset = false;

  constructor(context: StreamContext, config: SessionConfig) {
    super(HTTP2, new HeadDecoder(config.maxHeaderSize), config, context.streams.open, context.guard);
    this.#context = context;
    this.#config = config;
  }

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
    if (priority?.parentId !== id || this.allows(id, violation, details)) return undefined;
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
    this.deliverRequest(new Http2Stream(this.#context, id, request), endStream, hasExpect);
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
      stream.input.hold(length);
      return;
    }
    window.release(length);
    if (error) this.refuse(id, error);
  }

  onDataPiece(bytes: Buffer): void {
    const stream = this.#target;
    this.#contentLength += bytes.length;
    if (stream !== undefined && !stream.isClosed) this.deliverContent(stream, bytes);
  }

  onDataEnd(padding: number, endStream: boolean): void {
    const { guard } = this.#context;
    const stream = this.#target;
    this.#target = undefined;
    if (this.#contentLength > 0) guard.onDataReceived();
    else if (!endStream || stream === undefined) guard.onOverhead('empty DATA frames');
    if (stream === undefined || stream.isClosed) return;
    if (padding > 0) stream.input.release(padding);
    if (endStream) this.deliverEnd(stream);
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
      this.answerOversize(
        new Http2Stream(this.#context, id, MetaData.request({ target: '/' })),
        oversizeStatus,
        endStream,
      );
      return;
    }
    const decoded = this.checkViolations(id, this.heads.toRequest(settings.local.enableConnectProtocol === 1));
    const request = decoded instanceof Http2Error ? decoded : (this.checkPriority(id, priority) ?? decoded);
    // An onViolation listener may have ended the session.
    if (id > streams.acceptsUpTo) return;
    if (request instanceof Http2Error) this.refuseRequest(id, request);
    else if (endStream && request.contentLength) this.refuseRequest(id, this.wrongLength());
    else this.accept(id, request, endStream, this.heads.hasExpect);
  }

  /** Whether the peer may open this stream. If not, it has been dealt with. */
  #admits(id: number): boolean {
    const { streams, settings, guard } = this.#context;
    const limit = settings.local.maxConcurrentStreams;
    const listener = this.#config.role === 'server' ? this.#config.onStream : this.#config.onPush;
    if (id > streams.acceptsUpTo) {
      this.reportUnprocessed('The request arrived after GOAWAY');
      guard.onStreamWasted('streams after GOAWAY');
      return false;
    }
    if (listener !== undefined && streams.heldSlots.areFewerThan(limit - streams.remoteCount)) return true;
    streams.sendReset(id, Http2ErrorCode.REFUSED_STREAM);
    this.reportUnprocessed(`The connection is at maxRemoteStreams, ${limit} (REFUSED_STREAM)`);
    // A peer in good faith cannot know which of the streams that it cancelled are still being worked on.
    const isExcused = listener !== undefined && streams.remoteCount < limit && !this.#hasCausedReset;
    if (!isExcused) guard.onStreamWasted('streams past maxRemoteStreams');
    return false;
  }

  #onLaterBlock(stream: Http2Stream, { endStream, priority }: FieldBlockHeader): void {
    const { id } = stream;
    stream.touch();
    const decoded = stream.isRemotelyClosed
      ? afterTheEnd(id)
      : (this.checkPriority(id, priority) ??
        this.checkViolations(id, stream.state.hasReceivedHead ? this.heads.toTrailers() : this.heads.toResponse()));
    this.deliverLaterSection(stream, decoded, endStream);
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
    const request = this.checkViolations(id, this.heads.toRequest(false));
    if (id > streams.acceptsUpTo) return;
    if (request instanceof Http2Error) this.refuse(id, request);
    else if (!isPushable(request))
      this.refuse(id, HTTP2.malformed('A promised request is a GET or HEAD with an authority'));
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
  if (!stream.state.hasReceivedHead) return HTTP2.malformed('DATA comes before the response');
  if (length === 0 || length <= stream.receiveWindow) return undefined;
  return streamError(Http2ErrorCode.FLOW_CONTROL_ERROR, `DATA overruns the window of stream ${stream.id}`);
}
