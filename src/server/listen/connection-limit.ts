import type { EventEmitter } from 'node:events';
import { PierheadError } from '../../base/errors.js';
import { monotonicNow } from '../../base/timeout.js';

/** A flood must not fill the log too. */
const REPORT_INTERVAL = 60_000;

/**
 * Counts connections from the moment that they are accepted. Node's own `maxConnections` would not do: the primary of a
 * cluster offers a refused socket again at once, and spins while all of its workers are full.
 */
export class ConnectionLimit {
  readonly error: Error;
  readonly #report: (error: Error) => void;
  #room: number;
  #reportedAt = Number.NEGATIVE_INFINITY;

  constructor(max: number, report: (error: Error) => void) {
    const message = `A connection was refused: maxConnections (${max}) are open`;
    this.error = new PierheadError('ERR_TOO_MANY_CONNECTIONS', message);
    this.#report = report;
    this.#room = max;
  }

  /** Whether there was room for `connection`, which counts until it emits `close`. */
  take(connection: EventEmitter): boolean {
    if (!this.hasRoom()) return false;
    this.#room--;
    connection.on('close', this.#onClose);
    return true;
  }

  /** Reports that a connection is refused, if not. */
  hasRoom(): boolean {
    if (this.#room > 0) return true;
    if (monotonicNow() - this.#reportedAt >= REPORT_INTERVAL) {
      this.#reportedAt = monotonicNow();
      this.#report(this.error);
    }
    return false;
  }

  readonly #onClose = (): void => {
    this.#room++;
  };
}
