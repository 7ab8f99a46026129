import type { Socket } from 'node:net';
import { monotonicNow, Timeout } from '../../base/timeout.js';
import { headTimeoutOf, keepAliveTimeoutOf, limitOf, type NodeServer } from '../options.js';

/** `headersTimeout` and `requestTimeout`, which count from the first byte of a request. */
export class RequestTimeout {
  readonly #server: NodeServer;
  readonly #onExpired: () => void;
  readonly #timeout = new Timeout(this);
  #beganAt: number | undefined;
  #hasHead = false;

  constructor(server: NodeServer, onExpired: () => void) {
    this.#server = server;
    this.#onExpired = onExpired;
  }

  /** More of a request is awaited. */
  run(hasHead: boolean): void {
    this.#beganAt ??= monotonicNow();
    this.#hasHead = hasHead;
    const left = this.#timeLeft();
    this.#timeout.schedule(Math.max(left, 1));
  }

  stop(): void {
    if (this.#beganAt === undefined) return;
    this.#beganAt = undefined;
    this.#timeout.cancel();
  }

  onTimeout(): void {
    // The app may have changed the limits meanwhile.
    if (this.#timeLeft() > 0) this.run(this.#hasHead);
    else this.#onExpired();
  }

  #timeLeft(): number {
    const limit = this.#hasHead ? limitOf(this.#server.requestTimeout) : headTimeoutOf(this.#server);
    return (this.#beganAt as number) + (limit || Number.POSITIVE_INFINITY) - monotonicNow();
  }
}

/**
 * `keepAliveTimeout`, which ends in the socket's `timeout` event. Node sets the socket's timer after each response and
 * clears it at each request. That is costly, so it is done only for a socket whose timer the app or the server uses.
 */
export class KeepAliveTimeout {
  readonly #server: NodeServer;
  readonly #socket: Socket;
  readonly #timeout = new Timeout(this);
  #state: 'off' | 'own-timer' | 'socket-timer' = 'off';

  constructor(server: NodeServer, socket: Socket) {
    this.#server = server;
    this.#socket = socket;
  }

  /** The last response has finished. `mayBeTaken` says that the app may be using the socket by itself. */
  start(mayBeTaken: boolean): void {
    const socket = this.#socket;
    const delay = keepAliveTimeoutOf(this.#server);
    if (delay === 0 || typeof socket.setTimeout !== 'function') return;
    this.#state = socket.timeout === undefined && !this.#server.timeout && !mayBeTaken ? 'own-timer' : 'socket-timer';
    if (this.#state === 'own-timer') this.#timeout.schedule(delay);
    else socket.setTimeout(delay);
  }

  /** Bytes have come that do not complete a head. */
  refresh(): void {
    if (this.#state === 'own-timer') this.#timeout.schedule(keepAliveTimeoutOf(this.#server));
  }

  /** The next request has come. */
  stop(): void {
    if (this.#state === 'off') return;
    const { timeout } = this.#server;
    if (timeout || this.#socket.timeout !== undefined) this.#socket.setTimeout(timeout || 0);
    this.#state = 'off';
  }

  cancel(): void {
    this.#timeout.cancel();
  }

  onTimeout(): void {
    if (this.#state === 'own-timer' && this.#socket.timeout === undefined) this.#socket.emit('timeout');
  }
}
