import type { Duplex } from 'node:stream';
import { noop } from '../../base/callback.js';
import { Timeout } from '../../base/timeout.js';
import type { ServerRequest } from '../../server/request/request.js';
import { FrameGate } from './frame-gate.js';

/** Joins two WebSocket streams, with backpressure, and calls `onClosed` when both have closed. */
export function joinTunnel(
  request: ServerRequest,
  near: Duplex,
  far: Duplex,
  idleTimeout: number,
  onClosed: () => void,
): void {
  const gate = new FrameGate();
  let openSides = 2;
  let isWindingDown = false;
  const timeout = new Timeout({
    onTimeout() {
      near.destroy();
      far.destroy();
    },
  });
  const onProgress = (): void => {
    if (!isWindingDown) timeout.schedule(idleTimeout);
  };
  // WebSocket has no use for half a connection: what is left of the other side has only to be flushed.
  const windDown = (): void => {
    isWindingDown = true;
    timeout.schedule(request.exchange.config.lingerTimeout || idleTimeout);
  };
  const watch = (side: Duplex, onward: Duplex): void => {
    const onClose = (): void => {
      if (--openSides > 0) {
        side.unpipe();
        onward.end();
        // Nobody reads the other side any more, and its end must still be seen.
        (side === near ? gate : near).unpipe().resume();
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
  gate.pipe(near);
  watch(near, far);
  watch(far, gate);
  onProgress();
  request.addShutdownListener(() => gate.goAway());
}
