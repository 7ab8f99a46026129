import { runDetached } from '../base/async-context.js';
import { PierheadError, TimeoutError } from '../base/errors.js';
import { warnOf } from '../base/notify.js';
import { Timeout } from '../base/timeout.js';
import type { ConnectionPoolOptions } from './connection-pool-options.js';
import type { Entry } from './entry.js';

const DEFAULT_TIMEOUT = 5000;

export type Verdict = 'valid' | 'invalid' | 'timed-out';

/** The calls of a pool's `validate` hook that are in progress. */
export class Validations<Connection> {
  readonly #options: ConnectionPoolOptions<Connection>;
  readonly #running = new Map<Entry<Connection>, (verdict: Verdict, reason?: Error) => void>();

  constructor(options: ConnectionPoolOptions<Connection>) {
    this.#options = options;
  }

  /** How many more uses the connections will take if they pass, besides the one that each is validated for. */
  get spareCapacity(): number {
    let capacity = 0;
    for (const entry of this.#running.keys()) capacity += Math.max(entry.maxMultiplex - 1, 0);
    return capacity;
  }

  /** Calls `onVerdict` exactly once, and only after this has returned. */
  start(entry: Entry<Connection>, onVerdict: (verdict: Verdict) => void): void {
    const limit = this.#options.validateTimeout ?? DEFAULT_TIMEOUT;
    const message = `validate did not finish within validateTimeout (${limit} ms)`;
    const controller = new AbortController();
    const timeout = new Timeout({
      onTimeout: () => end('timed-out', new TimeoutError('ERR_VALIDATE_TIMEOUT', message)),
    });
    const isRunning = (): boolean => this.#running.get(entry) === end;
    const end = (verdict: Verdict, reason?: Error): void => {
      if (!isRunning()) return;
      this.#running.delete(entry);
      timeout.cancel();
      if (reason) runDetached(() => controller.abort(reason));
      onVerdict(verdict);
    };
    const onThrown = (thrown: unknown): void => {
      if (isRunning()) warnOf('validate', thrown);
      end('invalid');
    };
    this.#running.set(entry, end);
    timeout.schedule(limit);
    runDetached(() =>
      Promise.resolve()
        .then(() => isRunning() && this.#options.validate?.(entry.value, controller.signal))
        .then((result) => end(result === false ? 'invalid' : 'valid'), onThrown),
    );
  }

  /** For a connection that has left the pool. */
  abort(entry: Entry<Connection>): void {
    this.#running.get(entry)?.('invalid', new PierheadError('ERR_CONNECTION_CLOSED', 'The connection left the pool'));
  }
}
