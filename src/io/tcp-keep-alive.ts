import type { Server, Socket } from 'node:net';

export const DEFAULT_TCP_KEEP_ALIVE = 60_000;

/** The longest idle time that Linux takes for TCP keep-alive. */
const MAX_SECONDS = 32_767;

/** The socket options for probes after `delay` milliseconds of silence. 0 is off. */
export function tcpKeepAliveOptions(delay: number): { keepAlive: boolean; keepAliveInitialDelay: number } {
  // Node rounds down to seconds, and takes 0 for the system's default of two hours.
  return { keepAlive: delay > 0, keepAliveInitialDelay: 1000 * Math.min(Math.ceil(delay / 1000), MAX_SECONDS) };
}

interface PrivateServer extends Server {
  _handle?: { setKeepAlive?(isOn: boolean, seconds: number): number } | null;
}

/**
 * Turns keep-alive on for the sockets of a server. That takes four system calls each, but on Linux they inherit it from
 * the listening socket, which only a private member of Node reaches. docs/architecture.md lists the exception, and
 * test/server/listen/listener.test.ts guards it.
 */
export class AcceptedKeepAlive {
  readonly #delay: number;
  #isInherited = false;

  constructor(delay: number) {
    this.#delay = tcpKeepAliveOptions(delay).keepAliveInitialDelay;
  }

  onListening(server: PrivateServer): void {
    // A socket from another process may have it on.
    const isOn = this.#delay > 0;
    this.#isInherited = process.platform === 'linux' && server._handle?.setKeepAlive?.(isOn, this.#delay / 1000) === 0;
  }

  onAccepted(socket: Socket): void {
    if (this.#delay > 0 && !this.#isInherited) socket.setKeepAlive(true, this.#delay);
  }
}
