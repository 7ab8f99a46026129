import { HttpMethod } from '../../../../generated/http-method.js';
import { HttpStatus } from '../../../../generated/http-status.js';
import type { HttpVersion } from '../../../../generated/http-version.js';
import { byteLength } from '../../../base/bytes.js';
import type { Callback } from '../../../base/callback.js';
import { PierheadError } from '../../../base/errors.js';
import type { ViolationReport } from '../../../http/compliance.js';
import { NO_CONTENT } from '../../../http/content/content-queue.js';
import type { HttpFields } from '../../../http/http-fields.js';
import type { RequestMetaData, ResponseMetaData } from '../../../http/meta-data.js';
import type { MultiplexedProtocol } from '../../../http/multiplex/protocol.js';
import { SessionError } from '../../../http/multiplex/session-error.js';
import type { MultiplexedStream } from '../../../http/multiplex/stream.js';
import type { StreamListener } from '../../../http/multiplex/stream-parts.js';
import { checkContentLength, checkTrailers, opensTunnel } from '../../../http/semantics.js';
import { isToken } from '../../../http/syntax.js';
import type { Channel, ChannelListener, RetryReason } from '../transport.js';

/** What the sessions of HTTP/2 and HTTP/3 have in common. */
export interface ClientSession<Stream extends MultiplexedStream> {
  readonly canOpenStream: boolean;
  readonly isDraining: boolean;
  readonly streamCount: number;
  readonly remoteSettings: { readonly enableConnectProtocol: number } | undefined;
  newStream(head: RequestMetaData, last: boolean, listener: StreamListener<Stream>): Stream;
  getStream(id: number): Stream | undefined;
}

/** Where the two versions differ. */
export interface Dialect {
  readonly protocol: MultiplexedProtocol;
  readonly firstStreamId: number;
  /** The error code by which a server asks for HTTP/1.1. */
  readonly fallbackCode: number;
}

/** The connection, as its channels see it. */
export interface ChannelHost<Stream extends MultiplexedStream> {
  readonly dialect: Dialect;
  readonly session: ClientSession<Stream>;
  /** Whether the server has answered a request on it. */
  readonly hasAnswered: boolean;
  /** Whether it has carried a tunnel, or the whole content of a request. */
  hasSentContent: boolean;
  onAnswered(): void;
  onStreamRefused(): void;
  onStreamsChanged(): void;
  onTunnels(change: 1 | -1): void;
}

/** One exchange on a stream of HTTP/2 or HTTP/3. */
export abstract class MultiplexedChannel<Stream extends MultiplexedStream> implements Channel, StreamListener<Stream> {
  protected listener: ChannelListener | undefined;
  protected stream: Stream | undefined;
  readonly #host: ChannelHost<Stream>;
  #trailers: HttpFields | undefined;
  #contentSent = 0;
  #isRefused = false;

  constructor(host: ChannelHost<Stream>, listener: ChannelListener) {
    this.#host = host;
    this.listener = listener;
  }

  /** Passes a session's report to the exchange that `stream` carries. */
  static reportViolation(report: ViolationReport, stream: MultiplexedStream | undefined): void {
    if (stream?.listener instanceof MultiplexedChannel) stream.listener.listener?.onViolation(report);
  }

  get version(): HttpVersion {
    return this.#host.dialect.protocol.version;
  }

  /** A request is about to be sent. */
  protected abstract onRequest(hasContent: boolean): void;

  open(): void {
    if (this.#host.session.canOpenStream) this.listener?.onOpen();
    else this.close(new PierheadError('ERR_CONNECTION_CLOSED', 'The connection takes no more streams'), 'unprocessed');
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
    checkContentLength((head ?? this.stream?.request)?.contentLength, this.#contentSent, last);
    if (closingFields) checkTrailers(closingFields);
    if (head) this.onRequest(hasContent || !last);
    const isHeadOnly = head !== undefined && !hasContent && !closingFields;
    const stream = head ? this.#newStream(head, last && isHeadOnly) : (this.stream as Stream);
    if (isHeadOnly) return;
    if (hasContent || !closingFields)
      stream.data(content ?? '', last && !closingFields, closingFields ? undefined : callback);
    if (closingFields) stream.trailers(closingFields, callback);
  }

  write(content: Uint8Array, callback: Callback): void {
    const stream = this.stream as Stream;
    this.#contentSent += content.length;
    checkContentLength(stream.request.contentLength, this.#contentSent, false);
    stream.data(content, false, callback);
  }

  abort(error: Error): void {
    this.listener = undefined;
    this.stream?.reset(this.#host.dialect.protocol.codes.cancelled, error);
  }

  onInterim(response: ResponseMetaData): void {
    this.listener?.onProgress();
    this.listener?.onInterim(response);
  }

  onResponse(response: ResponseMetaData, stream: Stream): void {
    this.#host.onAnswered();
    if (opensTunnel(stream.request.method, response.status)) {
      this.#openTunnel(response, stream);
      return;
    }
    this.#isRefused = response.status >= HttpStatus.MULTIPLE_CHOICES;
    this.listener?.onProgress();
    this.listener?.onResponse(response, stream.content, undefined);
  }

  onTrailers(trailers: HttpFields): void {
    this.#trailers = trailers;
  }

  onEnd(stream: Stream): void {
    this.listener?.onResponseEnd(this.#trailers);
    if (this.#isRefused && !stream.isLocallyClosed) stream.reset();
  }

  onClose(error: Error | undefined): void {
    this.#host.onStreamsChanged();
    if (error instanceof SessionError && error.isUnprocessed && error.scope === 'stream') this.#host.onStreamRefused();
    if (error === undefined && this.#contentSent > 0) this.#host.hasSentContent = true;
    const mayRetry = error !== undefined && this.stream?.isLocal === true;
    this.close(error, mayRetry ? retryReasonOf(error, this.#host) : undefined);
  }

  #newStream(head: RequestMetaData, last: boolean): Stream {
    this.stream = this.#host.session.newStream(head, last, this);
    this.#host.onStreamsChanged();
    return this.stream;
  }

  /** RFC 9113 section 8.5 and RFC 9114 section 4.4. For an upgrade, RFC 8441 and RFC 9220. */
  #askForTunnel(head: RequestMetaData, isBodiless: boolean): void {
    const isOffered = this.#host.session.remoteSettings?.enableConnectProtocol === 1;
    // An extended CONNECT stands for a GET, and names one protocol, without a version.
    const isExpressible = isBodiless && head.method === HttpMethod.GET && isToken(head.protocol ?? '');
    if (head.protocol === undefined || (isOffered && isExpressible)) {
      this.onRequest(false);
      this.#newStream({ ...head, method: HttpMethod.CONNECT }, false);
    } else {
      const obstacle = isOffered
        ? `${this.#host.dialect.protocol.name} upgrades only a GET without a body, to one token`
        : 'The server offers no extended CONNECT';
      const message = `${obstacle}. Add "http/1.1" to protocols.`;
      this.close(new PierheadError('ERR_NO_PROTOCOL', message), 'unsupported');
    }
  }

  #openTunnel(response: ResponseMetaData, stream: Stream): void {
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
    this.listener?.onResponse(response, NO_CONTENT, tunnel);
    this.listener?.onResponseEnd(undefined);
    this.close(undefined, undefined);
  }

  protected close(error: Error | undefined, retry: RetryReason | undefined): void {
    const listener = this.listener;
    this.listener = undefined;
    listener?.onClose(error, retry);
  }
}

function retryReasonOf(
  error: Error,
  { dialect, hasAnswered, session }: ChannelHost<MultiplexedStream>,
): RetryReason | undefined {
  if (!(error instanceof SessionError))
    return (error as PierheadError).code === 'ERR_CONNECTION_CLOSED' ? 'lost' : undefined;
  const isTurnedAway = error.isUnprocessed || error.scope === 'stream';
  if (isTurnedAway && error.errorCode === dialect.fallbackCode) return 'unsupported';
  if (error.isUnprocessed) {
    // GOAWAY ends the streams in order, so the first is still open only if the server took it.
    const tookOthers = hasAnswered || session.getStream(dialect.firstStreamId)?.isClosed === false;
    return error.scope === 'connection' && tookOthers ? 'displaced' : 'unprocessed';
  }
  if (error.scope === 'stream') return undefined;
  return error.isRemote || dialect.protocol.isNoError(error) ? 'lost' : undefined;
}
