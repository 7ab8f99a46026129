import { runDetached } from '../base/async-context.js';
import { toOwned } from '../base/bytes.js';
import type { EndPoint, EndPointListener } from './end-point.js';
import { FULL_RECORD } from './shared-reads.js';

const MAX_RECORDS = 32;

/** Makes `listener` the end point's, through a `RecordCoalescer` if the socket is TLS. */
export function coalesceRecords(endPoint: EndPoint, listener: EndPointListener): void {
  endPoint.listener = 'encrypted' in endPoint.socket ? new RecordCoalescer(listener) : listener;
}

/**
 * Node reports each TLS record by itself, which would wake the reader of a large body every 16 KiB. From the first
 * full record this holds reads back to the end of the event loop's turn, and then passes them on together. It is for
 * a protocol with its own flow control, since what it holds still arrives after a pause.
 */
class RecordCoalescer implements EndPointListener {
  readonly #listener: EndPointListener;
  #held: Buffer[] | undefined;

  constructor(listener: EndPointListener) {
    this.#listener = listener;
  }

  onData(bytes: Buffer): void {
    if (this.#held !== undefined) {
      if (this.#held.push(toOwned(bytes)) >= MAX_RECORDS) this.#release();
    } else if (bytes.length === FULL_RECORD) {
      this.#held = [toOwned(bytes)];
      runDetached(() => setImmediate(() => this.#release()));
    } else {
      this.#listener.onData(bytes);
    }
  }

  onEnd(): void {
    this.#release();
    this.#listener.onEnd();
  }

  onClose(error: Error | undefined): void {
    this.#release();
    this.#listener.onClose(error);
  }

  onWriteProgress(): void {
    this.#listener.onWriteProgress?.();
  }

  flush(): void {
    this.#listener.flush?.();
  }

  #release(): void {
    const held = this.#held ?? [];
    this.#held = undefined;
    for (const bytes of held) this.#listener.onData(bytes);
  }
}
