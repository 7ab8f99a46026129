import type { Socket } from 'node:net';
import { Timeout } from '../../base/timeout.js';

/** How long a closing server waits for the first request of a client that has connected. */
const FIRST_REQUEST_GRACE = 1_000;
/** How long an idle connection stays open, for a request that is already on its way. */
const IDLE_GRACE = 50;
/** How long input is discarded after the last response, which a reset would destroy (RFC 9112 section 9.6). */
const LINGER = 5_000;
/** As many pipelined bytes are answered as the system can have been holding (`tcp_rmem` on Linux). */
const MAX_INPUT = 6 * 1024 * 1024;

/** The last stage of a connection whose server is closing. */
export class Drain {
  readonly #socket: Socket;
  readonly #isIdle: () => boolean;
  readonly #timeout = new Timeout(this);
  #inputLeft = MAX_INPUT;
  #isLingering = false;

  constructor(socket: Socket, isIdle: () => boolean, isNew: boolean) {
    this.#socket = socket;
    this.#isIdle = isIdle;
    if (isIdle()) this.#timeout.schedule(isNew ? FIRST_REQUEST_GRACE : IDLE_GRACE);
  }

  /** False once a client that keeps sending would hold the server up. */
  get takesInput(): boolean {
    return this.#inputLeft > 0;
  }

  onParsed(length: number): void {
    this.#inputLeft -= length;
  }

  /** A request or a response has ended. */
  onProgress(): void {
    if (this.#isIdle() && !this.#isLingering) this.#timeout.schedule(IDLE_GRACE);
  }

  linger(): void {
    this.#isLingering = true;
    this.#timeout.schedule(LINGER);
  }

  cancel(): void {
    this.#timeout.cancel();
  }

  onTimeout(): void {
    // Timers run before sockets are read, so a busy process may not have seen a request that came in time.
    setImmediate(() => (this.#isLingering || this.#isIdle()) && this.#socket.destroy());
  }
}
