import { Http2ErrorCode } from '../../../../generated/http2-error-code.js';
import type { Http2Session } from '../../../http2/session/session.js';
import type { Http2Stream } from '../../../http2/stream/stream.js';
import { type ChannelHost, MultiplexedChannel } from '../multiplexed/channel.js';
import type { Channel, ChannelListener } from '../transport.js';

export interface Http2Host extends ChannelHost<Http2Stream> {
  readonly session: Http2Session;
  /** A request with content is about to be sent. */
  onUpload(): void;
  /** An exchange was given up, and nothing at all had come from the server since it began. */
  onSilence(): void;
}

/** One exchange on an HTTP/2 stream. */
export class Http2Channel extends MultiplexedChannel<Http2Stream> {
  readonly #host: Http2Host;
  #bytesReadBefore = 0;

  constructor(host: Http2Host, listener: ChannelListener) {
    super(host, listener);
    this.#host = host;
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
    if (channel === undefined || !channel.listener?.isRepeatable) return;
    channel.close(error, 'unsupported');
    stream.reset(Http2ErrorCode.CANCEL, error);
  }

  get http2Stream(): Http2Stream | undefined {
    return this.stream;
  }

  override abort(error: Error): void {
    super.abort(error);
    if (this.stream && this.#host.session.bytesRead === this.#bytesReadBefore) this.#host.onSilence();
  }

  protected onRequest(hasContent: boolean): void {
    this.#bytesReadBefore = this.#host.session.bytesRead;
    if (hasContent) this.#host.onUpload();
  }

  #offer(pushed: Http2Stream): boolean {
    const accept = (listener: ChannelListener): Channel => {
      const channel = new Http2Channel(this.#host, listener);
      channel.stream = pushed;
      pushed.listener = channel;
      return channel;
    };
    return this.listener?.onPush(pushed.request, accept) ?? true;
  }
}
