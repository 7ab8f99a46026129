export const DEFAULT_TCP_KEEP_ALIVE = 60_000;

/** The longest idle time that Linux takes for TCP keep-alive. */
const MAX_SECONDS = 32_767;

/** The socket options for probes after `delay` milliseconds of silence. 0 is off. */
export function tcpKeepAliveOptions(delay: number): { keepAlive: boolean; keepAliveInitialDelay: number } {
  // Node rounds down to seconds, and takes 0 for the system's default of two hours.
  return { keepAlive: delay > 0, keepAliveInitialDelay: 1000 * Math.min(Math.ceil(delay / 1000), MAX_SECONDS) };
}
