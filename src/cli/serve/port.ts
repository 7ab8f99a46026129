import cluster from 'node:cluster';
import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { noop } from '../../base/callback.js';
import { Listener } from '../../server/transport/tcp/listener.js';
import type { Address } from '../config/plan.js';
import { listeningHandleOf, type SocketHandle } from '../ipc/socket-handle.js';
import { warnOfAcceptFailure } from '../terminal/output.js';

/** A process that needs longer to give a port back is stuck in a loop, and so accepts nothing from it. */
const RETURN_TIMEOUT = 500;

/** A process that can accept connections itself. */
export interface Borrower {
  /** It answers through `Port.onBorrowed`. */
  borrowPort(key: string, handle: SocketHandle): void;
  /** Resolves when it has closed its copy, or has ended. */
  returnPort(key: string): Promise<void>;
}

/**
 * A listening socket. The supervisor accepts from it, except while it is lent. Then the supervisor only keeps a copy, so
 * that the system's queue of connections outlasts the borrower.
 */
export class Port {
  readonly address: Address;
  /** The one that was bound. 0 for a Unix socket. */
  number = 0;
  readonly #listener: Listener;
  #loan: { readonly borrower: Borrower; copy?: SocketHandle } | undefined;

  /** @param onSocket Gets the connections that the supervisor accepts. Nothing has been read from them. */
  constructor(address: Address, onSocket: (socket: Socket) => void) {
    this.address = address;
    this.#listener = Object.assign(new Listener(onSocket, noop), { pauseOnConnect: true });
  }

  async open(): Promise<void> {
    this.number = await this.#listener.open(this.address.place);
    this.#listener.on('error', warnOfAcceptFailure);
  }

  /**
   * Closing a Unix socket removes its file, Windows accepts ahead of the program, and the worker of a cluster has no
   * socket. So those are never lent.
   */
  lendTo(borrower: Borrower): void {
    if (this.#loan || 'path' in this.address.place || process.platform === 'win32' || cluster.isWorker) return;
    this.#loan = { borrower };
    borrower.borrowPort(this.address.key, listeningHandleOf(this.#listener));
  }

  /** Node cannot pause a listener. So the supervisor closes its own, for a copy that the borrower has sent back. */
  onBorrowed(borrower: Borrower, copy: SocketHandle): void {
    if (this.#loan?.borrower !== borrower || this.#loan.copy) return void copy.close();
    this.#loan.copy = copy;
    void this.#listener.shut();
  }

  /** Accepts again at once. Resolves when no other process does. */
  async takeBack(borrower = this.#loan?.borrower): Promise<void> {
    const loan = this.#loan;
    if (!loan || loan.borrower !== borrower) return;
    this.#loan = undefined;
    if (loan.copy) this.#listener.adopt(loan.copy);
    await Promise.race([borrower.returnPort(this.address.key), sleep(RETURN_TIMEOUT, undefined, { ref: false })]);
  }

  /** Once the connections that have reached it are accepted. */
  async close(): Promise<void> {
    await this.takeBack();
    await this.#listener.shutAfterBacklog();
  }
}
