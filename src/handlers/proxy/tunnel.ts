import { type Duplex, finished } from 'node:stream';
import { noop } from '../../base/callback.js';
import { Timeout } from '../../base/timeout.js';
import { CloseInjector } from './close-injector.js';

/** How long a side has to close, once it has been sent all that there was. */
const CLOSE_TIMEOUT = 5000;

export interface TunnelOptions {
  readonly isWebSocket: boolean;
  readonly idleTimeout: number;
}

/** Joins two streams, with backpressure both ways. */
export class Tunnel {
  readonly #clientSide: Duplex;
  readonly #upstreamSide: Duplex;
  readonly #options: TunnelOptions;
  /** For a WebSocket, between the upstream and the client. */
  readonly #injector: CloseInjector | undefined;
  readonly #timeout = new Timeout(this);
  #isClosing = false;

  constructor(clientSide: Duplex, upstreamSide: Duplex, options: TunnelOptions) {
    this.#clientSide = clientSide;
    this.#upstreamSide = upstreamSide;
    this.#options = options;
    this.#injector = options.isWebSocket ? new CloseInjector() : undefined;
    this.#injector?.pipe(clientSide);
    const closes = [this.#join(clientSide, upstreamSide), this.#join(upstreamSide, clientSide)];
    this.#onProgress();
    Promise.all(closes).then(() => this.#timeout.cancel());
  }

  /** For a server that stops. Only a WebSocket can be told why. */
  stop(): void {
    if (this.#injector) {
      this.#injector.goAway();
      return;
    }
    this.#finish(this.#clientSide, this.#upstreamSide);
    this.#finish(this.#upstreamSide, this.#clientSide);
  }

  onTimeout(): void {
    this.#clientSide.destroy();
    this.#upstreamSide.destroy();
  }

  readonly #onProgress = (): void => {
    if (!this.#isClosing) this.#timeout.schedule(this.#options.idleTimeout);
  };

  /** Passes what `from` sends on to `to`. Resolves when `from` has closed. */
  #join(from: Duplex, to: Duplex): Promise<void> {
    from.on('error', noop).pipe(this.#inputOf(to));
    from.on('data', this.#onProgress);
    // WebSocket has no use for half a connection. Other protocols do, as to end the input of a remote command.
    if (this.#injector) from.on('end', () => this.#closeWhenFlushed(to));
    else from.allowHalfOpen = true;
    return new Promise((resolve) => {
      const onClose = (): void => {
        this.#finish(from, to);
        // Nobody reads the other side any more, and its end must still be seen.
        to.unpipe().resume();
        resolve();
      };
      if (from.destroyed) queueMicrotask(onClose);
      else from.once('close', onClose);
    });
  }

  #inputOf(side: Duplex): Duplex {
    return side === this.#clientSide ? (this.#injector ?? side) : side;
  }

  /** Passes nothing more from `from`, and ends `to` after what it has been given. */
  #finish(from: Duplex, to: Duplex): void {
    from.unpipe().resume();
    if (to.destroyed) return;
    this.#inputOf(to).end();
    this.#closeWhenFlushed(to);
  }

  /** A slow reader has the whole idle timeout to take the last bytes. */
  #closeWhenFlushed(side: Duplex): void {
    finished(side, { readable: false }, () => {
      const isOpen = !this.#clientSide.destroyed || !this.#upstreamSide.destroyed;
      const isFlushed = [this.#clientSide, this.#upstreamSide].every(
        (each) => each.writableLength === 0 || each.destroyed,
      );
      if (this.#isClosing || !isOpen || !isFlushed) return;
      this.#isClosing = true;
      this.#timeout.schedule(CLOSE_TIMEOUT);
    });
  }
}
