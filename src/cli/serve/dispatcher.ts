import { Queue } from '../../base/queue.js';
import type { Arrival } from '../ipc/protocol.js';
import type { SocketHandle } from '../ipc/socket-handle.js';
import type { AppProcess } from './app-process.js';

/** A connection that no process has yet. */
export interface Waiting {
  readonly arrival: Arrival;
  readonly handle: SocketHandle;
  /** Closes this process's copy. */
  close(): void;
}

/** One more is closed as it arrives. */
const MAX_WAITING = 10_000;

/** Passes each connection to the process that has waited longest for one. A process that is busy gets no more. */
export class Dispatcher {
  readonly #waiting = new Queue<Waiting>();
  readonly #serving = new Set<AppProcess>();
  /** In the order in which they became free. */
  readonly #free = new Set<AppProcess>();
  readonly #onEmpty: (() => void)[] = [];
  #isClosed = false;

  dispatch(connection: Waiting): void {
    if (this.#isClosed || this.#waiting.size >= MAX_WAITING) connection.close();
    else this.#waiting.push(connection);
    this.#proceed();
  }

  add(process: AppProcess): void {
    this.#serving.add(process);
    this.#free.add(process);
    this.#proceed();
  }

  remove(process: AppProcess): void {
    this.#serving.delete(process);
    this.#free.delete(process);
    this.#proceed();
  }

  /** For when a process has failed to start: a client should not wait for the next attempt as well. */
  closeUnserved(): void {
    if (this.#serving.size === 0) for (const connection of this.#waiting.drain()) connection.close();
  }

  /** Resolves when every connection has been passed on, or no process is left to take it. */
  whenEmpty(): Promise<void> {
    return new Promise((resolve) => {
      this.#onEmpty.push(resolve);
      this.#proceed();
    });
  }

  close(): void {
    this.#isClosed = true;
    this.#serving.clear();
    this.#free.clear();
    this.closeUnserved();
    this.#proceed();
  }

  #proceed(): void {
    for (const process of this.#free) {
      const connection = this.#waiting.shift();
      if (!connection) break;
      this.#free.delete(process);
      process.accept(connection.arrival, connection.handle).then(
        () => {
          connection.close();
          if (this.#serving.has(process)) this.add(process);
        },
        () => this.dispatch(connection),
      );
    }
    if (this.#waiting.size === 0 || this.#serving.size === 0) for (const resolve of this.#onEmpty.splice(0)) resolve();
  }
}
