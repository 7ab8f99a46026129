import { once } from 'node:events';
import type { Socket } from 'node:net';
import { noop } from '../../../base/callback.js';
import { connectionClosed } from '../../../io/end-point.js';

/** Waits for `event`, and closes the socket if it fails or `signal` aborts first. */
export async function whenConnected(socket: Socket, event: string, signal: AbortSignal): Promise<void> {
  // It stays on, so that an error cannot go unhandled before the socket has its next owner.
  socket.on('error', noop);
  const onClose = (): boolean => socket.emit('error', connectionClosed());
  socket.once('close', onClose);
  try {
    await once(socket, event, { signal });
  } catch (thrown) {
    socket.destroy();
    signal.throwIfAborted();
    throw thrown;
  } finally {
    socket.off('close', onClose);
  }
}
