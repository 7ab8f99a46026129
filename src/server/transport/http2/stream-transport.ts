import { runDetached } from '../../../base/async-context.js';
import type { RequestMetaData } from '../../../http/meta-data.js';
import type { Http2Stream } from '../../../http2/stream/stream.js';
import { StreamTransport } from '../multiplexed/stream-transport.js';

/** Carries one exchange on one HTTP/2 stream. */
export class Http2StreamTransport extends StreamTransport<Http2Stream> {
  get http2Stream(): Http2Stream {
    return this.stream;
  }

  push(request: RequestMetaData): boolean {
    if (!this.stream.canPush || request.authority === undefined) return false;
    const { exchange } = new Http2StreamTransport(this.exchange.config, this.connection, this.stream.push(request));
    // Its handler must run neither inside this one nor in its async context.
    runDetached(() => queueMicrotask(() => exchange.isOver || exchange.dispatch()));
    return true;
  }
}
