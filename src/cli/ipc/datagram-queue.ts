import type { Datagram } from './protocol.js';

/** More are dropped, as by a router, so that a flood or a stuck process cannot fill the memory. */
const MAX_QUEUED = 2048;

/** Sends datagrams to another process, those of one turn in one message. */
export class DatagramQueue {
  readonly #send: (datagrams: readonly Datagram[]) => Promise<unknown>;
  #batch: Datagram[] = [];
  #count = 0;

  /** @param send Resolves when the message has left. */
  constructor(send: (datagrams: readonly Datagram[]) => Promise<unknown>) {
    this.#send = send;
  }

  push(datagram: Datagram): void {
    if (this.#count >= MAX_QUEUED) return;
    this.#count++;
    if (this.#batch.push(datagram) === 1) queueMicrotask(() => void this.#flush());
  }

  async #flush(): Promise<void> {
    const batch = this.#batch;
    this.#batch = [];
    await this.#send(batch);
    this.#count -= batch.length;
  }
}
