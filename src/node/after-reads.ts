import { setImmediate } from '../base/real-timers.js';

/**
 * Runs an app's listener once the event loop has read all sockets that are ready. Responses then leave close together,
 * which costs the system far less, though each one is written at once.
 */
export function afterReads(serve: () => void): void {
  setImmediate(serve);
}
