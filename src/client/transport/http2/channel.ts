import { HttpMethod } from '../../../../generated/http-method.js';
import { HttpStatus } from '../../../../generated/http-status.js';
import { HttpVersion } from '../../../../generated/http-version.js';
import { Http2ErrorCode } from '../../../../generated/http2-error-code.js';
import { byteLength } from '../../../base/bytes.js';
import type { Callback } from '../../../base/callback.js';
import { PierheadError } from '../../../base/errors.js';
import type { ViolationReport } from '../../../http/compliance.js';
import { NO_CONTENT } from '../../../http/content/content-queue.js';
import type { HttpFields } from '../../../http/http-fields.js';
import type { RequestMetaData, ResponseMetaData } from '../../../http/meta-data.js';
import { checkContentLength, checkTrailers, opensTunnel } from '../../../http/semantics.js';
import { isToken } from '../../../http/syntax.js';
import { Http2Error } from '../../../http2/errors.js';
import type { Http2Session } from '../../../http2/session/session.js';
import type { Http2Stream, Http2StreamListener } from '../../../http2/stream/stream.js';
import type { Channel, ChannelListener, RetryReason } from '../transport.js';

const FIRST_STREAM_ID = 1;

/** The connection, as its channels see it. */
export interface ChannelHost {
  readonly session: Http2Session;
  /** Whether the server has answered a request on it. */
  readonly hasAnswered: boolean;
  /** Whether it has carried a tunnel, or the whole content of a request. */
  hasSentContent: boolean;
  onAnswered(): void;
  onStreamRefused(): void;
  onStreamsChanged(): void;
  /** A request with content is about to be sent. */
  onUpload(): void;
  onTunnels(change: 1 | -1): void;
  /** An exchange was given up, and nothing at all had come from the server since it began. */
  onSilence(): void;
}

/** One exchange on an HTTP/2 stream. */
export class Http2Channel implements Channel, Http2StreamListener {
  readonly #host: ChannelHost;
  #listener: ChannelListener | undefined;
  #stream: Http2Stream | undefined;
  #trailers: HttpFields | undefined;
  #contentSent = 0;
  #bytesReadBefore = 0;
  #isRefused = false;

  constructor(host: ChannelHost, listener: ChannelListener) {
    this.#host = host;
    this.#listener = listener;
  }

  /** Passes a session's report to the exchange that `stream` carries. */
  static reportViolation(report: ViolationReport, stream: Http2Stream | undefined): void {
    if (stream?.listener instanceof Http2Channel) stream.listener.#listener?.onViolation(report);
  }

  /** Passes a promise to the exchange that `parent` carries, and cancels it unless that accepts it. */
  static offerPush(pushed: Http2Stream, parent: Http2Stream): void {
    const channel = parent.listener instanceof Http2Channel ? parent.listener : undefined;
    const isValid = channel === undefined || channel.#offer(pushed);
    if (pushed.listener instanceof Http2Channel) return;
    pushed.reset(isValid ? Http2ErrorCode.CANCEL : Http2ErrorCode.PROTOCOL_ERROR);
  }

  /** For a stream that the server says it took, but need not answer. Its request goes on by another protocol. */
  static abandonIfRepeatable(stream: Http2Stream, error: Error): void {
    const channel = stream.listener instanceof Http2Channel ? stream.listener : undefined;
    if (channel === undefined || !channel.#listener?.isRepeatable) return;
    channel.#close(error, 'unsupported');
    stream.reset(Http2ErrorCode.CANCEL, error);
  }

  get http2Stream(): Http2Stream | undefined {
    return this.#stream;
  }

  get version(): HttpVersion {
    return HttpVersion.HTTP_2;
  }

  open(): void {
    if (this.#host.session.canOpenStream) this.#listener?.onOpen();
    else this.#close(new PierheadError('ERR_CONNECTION_CLOSED', 'The connection takes no more streams'), 'unprocessed');
  }

  send(
    head: RequestMetaData | undefined,
    content: string | Uint8Array | undefined,
    last: boolean,
    trailers: HttpFields | undefined,
    callback?: Callback,
  ): void {
    if (head && (head.protocol !== undefined || head.method === HttpMethod.CONNECT)) {
      this.#askForTunnel(head, last && !content?.length);
      return;
    }
    const hasContent = content !== undefined && content.length > 0;
    const closingFields = last && trailers?.size ? trailers : undefined;
    if (hasContent) this.#contentSent += byteLength(content);
    checkContentLength((head ?? this.#stream?.request)?.contentLength, this.#contentSent, last);
    if (closingFields) checkTrailers(closingFields);
    if (head && (hasContent || !last)) this.#host.onUpload();
    const isHeadOnly = head !== undefined && !hasContent && !closingFields;
    const stream = head ? this.#newStream(head, last && isHeadOnly) : (this.#stream as Http2Stream);
    if (isHeadOnly) return;
    if (hasContent || !closingFields)
      stream.data(content ?? '', last && !closingFields, closingFields ? undefined : callback);
    if (closingFields) stream.trailers(closingFields, callback);
  }

  write(content: Uint8Array, callback: Callback): void {
    const stream = this.#stream as Http2Stream;
    this.#contentSent += content.length;
    checkContentLength(stream.request.contentLength, this.#contentSent, false);
    stream.data(content, false, callback);
  }

  abort(error: Error): void {
    const stream = this.#stream;
    this.#listener = undefined;
    stream?.reset(Http2ErrorCode.CANCEL, error);
    if (stream && this.#host.session.bytesRead === this.#bytesReadBefore) this.#host.onSilence();
  }

  onInterim(response: ResponseMetaData): void {
    this.#listener?.onProgress();
    this.#listener?.onInterim(response);
  }

  onResponse(response: ResponseMetaData, stream: Http2Stream): void {
    this.#host.onAnswered();
    if (opensTunnel(stream.request.method, response.status)) {
      this.#openTunnel(response, stream);
      return;
    }
    this.#isRefused = response.status >= HttpStatus.MULTIPLE_CHOICES;
    this.#listener?.onProgress();
    this.#listener?.onResponse(response, stream.content, undefined);
  }

  onTrailers(trailers: HttpFields): void {
    this.#trailers = trailers;
  }

  onEnd(stream: Http2Stream): void {
    this.#listener?.onResponseEnd(this.#trailers);
    if (this.#isRefused && !stream.isLocallyClosed) stream.reset();
  }

  onClose(error: Error | undefined): void {
    this.#host.onStreamsChanged();
    if (error instanceof Http2Error && error.isUnprocessed && error.scope === 'stream') this.#host.onStreamRefused();
    if (error === undefined && this.#contentSent > 0) this.#host.hasSentContent = true;
    const mayRetry = error !== undefined && this.#stream?.isLocal === true;
    this.#close(error, mayRetry ? retryReasonOf(error, this.#host) : undefined);
  }

  #offer(pushed: Http2Stream): boolean {
    const accept = (listener: ChannelListener): Channel => {
      const channel = new Http2Channel(this.#host, listener);
      channel.#stream = pushed;
      pushed.listener = channel;
      return channel;
    };
    return this.#listener?.onPush(pushed.request, accept) ?? true;
  }

  #newStream(head: RequestMetaData, last: boolean): Http2Stream {
    const { session } = this.#host;
    this.#bytesReadBefore = session.bytesRead;
    this.#stream = session.newStream(head, last, this);
    this.#host.onStreamsChanged();
    return this.#stream;
  }

  /** RFC 9113 section 8.5, and RFC 8441 for an upgrade. */
  #askForTunnel(head: RequestMetaData, isBodiless: boolean): void {
    const isOffered = this.#host.session.remoteSettings?.enableConnectProtocol === 1;
    // An extended CONNECT stands for a GET, and names one protocol, without a version.
    const isExpressible = isBodiless && head.method === HttpMethod.GET && isToken(head.protocol ?? '');
    if (head.protocol === undefined || (isOffered && isExpressible)) {
      this.#newStream({ ...head, method: HttpMethod.CONNECT }, false);
    } else {
      const obstacle = isOffered
        ? 'HTTP/2 upgrades only a GET without a body, to one token'
        : 'The server offers no extended CONNECT';
      const message = `${obstacle}. Add "http/1.1" to protocols.`;
      this.#close(new PierheadError('ERR_NO_PROTOCOL', message), 'unsupported');
    }
  }

  #openTunnel(response: ResponseMetaData, stream: Http2Stream): void {
    const host = this.#host;
    stream.listener = {
      onClose() {
        host.onStreamsChanged();
        host.onTunnels(-1);
      },
    };
    const tunnel = stream.toDuplex();
    // As the socket of an HTTP/1.1 tunnel.
    tunnel.allowHalfOpen = false;
    host.onTunnels(1);
    this.#listener?.onResponse(response, NO_CONTENT, tunnel);
    this.#listener?.onResponseEnd(undefined);
    this.#close(undefined, undefined);
  }

  #close(error: Error | undefined, retry: RetryReason | undefined): void {
    const listener = this.#listener;
    this.#listener = undefined;
    listener?.onClose(error, retry);
  }
}

function retryReasonOf(error: Error, { hasAnswered, session }: ChannelHost): RetryReason | undefined {
  if (!(error instanceof Http2Error))
    return (error as PierheadError).code === 'ERR_CONNECTION_CLOSED' ? 'lost' : undefined;
  const isTurnedAway = error.isUnprocessed || error.scope === 'stream';
  if (isTurnedAway && error.errorCode === Http2ErrorCode.HTTP_1_1_REQUIRED) return 'unsupported';
  if (error.isUnprocessed) {
    // GOAWAY ends the streams in order, so the first is still open only if the server took it.
    const tookOthers = hasAnswered || session.getStream(FIRST_STREAM_ID)?.isClosed === false;
    return error.scope === 'connection' && tookOthers ? 'displaced' : 'unprocessed';
  }
  if (error.scope === 'stream') return undefined;
  return error.isRemote || error.errorCode === Http2ErrorCode.NO_ERROR ? 'lost' : undefined;
}
