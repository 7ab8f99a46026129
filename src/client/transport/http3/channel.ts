import { PierheadError } from '../../../base/errors.js';
import type { Http3Stream } from '../../../http3/stream/stream.js';
import { type ChannelHost, MultiplexedChannel } from '../multiplexed/channel.js';
import type { ChannelListener } from '../transport.js';

export interface Http3Host extends ChannelHost<Http3Stream> {
  /** The channels that wait for the server to allow another stream, first come first. */
  readonly waiting: Set<Http3Channel>;
  onWaiting(): void;
  onRequest(): void;
}

/** One exchange on an HTTP/3 stream. QUIC allows a new stream only some time after another has closed, so it may wait. */
export class Http3Channel extends MultiplexedChannel<Http3Stream> {
  readonly #host: Http3Host;

  constructor(host: Http3Host, listener: ChannelListener) {
    super(host, listener);
    this.#host = host;
  }

  get http3Stream(): Http3Stream | undefined {
    return this.stream;
  }

  override open(): void {
    const { session, waiting } = this.#host;
    if (session.isDraining || (session.canOpenStream && waiting.size === 0)) {
      super.open();
    } else {
      waiting.add(this);
      this.#host.onWaiting();
    }
  }

  /** Ends the wait: on this connection if that can open a stream now, and else on another. */
  proceed(): void {
    const { session, waiting, hasAnswered } = this.#host;
    waiting.delete(this);
    if (session.canOpenStream) super.open();
    else
      this.close(
        new PierheadError('ERR_CONNECTION_CLOSED', 'The server allows no more streams'),
        hasAnswered ? 'displaced' : 'unprocessed',
      );
  }

  override abort(error: Error): void {
    if (this.#host.waiting.delete(this)) this.#host.onStreamsChanged();
    super.abort(error);
  }

  protected onRequest(): void {
    this.#host.onRequest();
  }
}
