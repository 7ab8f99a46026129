import type { Duplex } from 'node:stream';
import { noop } from '../../base/callback.js';
import { Timeout } from '../../base/timeout.js';
import type { ServerRequest } from '../../server/index.js';
import { CloseInjector } from './close-injector.js';

/** How long one side may take to flush what is left, once the other has ended. */
const FLUSH_TIMEOUT = 5000;

/** Joins two WebSocket streams, with backpressure, and calls `onClosed` when both have closed. */
export function joinTunnel(
  request: ServerRequest,
  clientSide: Duplex,
  upstreamSide: Duplex,
  idleTimeout: number,
  onClosed: () => void,
): void {
  const injector = new CloseInjector();
  let openSides = 2;
  let isWindingDown = false;
  const timeout = new Timeout({
    onTimeout() {
      clientSide.destroy();
      upstreamSide.destroy();
    },
  });
  const onProgress = (): void => {
    if (!isWindingDown) timeout.schedule(idleTimeout);
  };
  // WebSocket has no use for half a connection: what is left of the other side has only to be flushed.
  const windDown = (): void => {
    isWindingDown = true;
    timeout.schedule(FLUSH_TIMEOUT);
  };
  const watch = (side: Duplex, onward: Duplex): void => {
    const onClose = (): void => {
      if (--openSides > 0) {
        side.unpipe();
        onward.end();
        // Nobody reads the other side any more, and its end must still be seen.
        (side === clientSide ? injector : clientSide).unpipe().resume();
        windDown();
      } else {
        timeout.cancel();
        onClosed();
      }
    };
    side.on('error', noop).pipe(onward);
    side.on('data', onProgress).on('end', windDown);
    if (side.destroyed) queueMicrotask(onClose);
    else side.once('close', onClose);
  };
  injector.pipe(clientSide);
  watch(clientSide, upstreamSide);
  watch(upstreamSide, injector);
  onProgress();
  request.addShutdownListener(() => injector.goAway());
}
