import type { Socket } from 'node:net';
import { urlOf } from '../../server/listen/address.js';
import type { Address } from '../config/plan.js';
import { handleOf, type SocketHandle } from '../ipc/socket-handle.js';
import type { Dispatcher } from './dispatcher.js';
import { type Borrower, Port } from './port.js';

/** The listening sockets, which outlast the versions. */
export class Ports {
  readonly #dispatcher: Dispatcher;
  readonly #open = new Map<string, Port>();

  constructor(dispatcher: Dispatcher) {
    this.#dispatcher = dispatcher;
  }

  /** Opens those of `addresses` that are not open yet. Resolves to the number of each. */
  async open(addresses: readonly Address[]): Promise<number[]> {
    for (const address of addresses.filter(({ key }) => !this.#open.has(key))) {
      const { key, place } = address;
      // The system would refuse the same port on a wider or narrower address.
      const isInTheWay = (other: Port): boolean =>
        'port' in place &&
        place.port > 0 &&
        other.number === place.port &&
        !addresses.some((each) => each.key === other.address.key);
      await this.#close(isInTheWay);
      const port = new Port(address, (socket) => this.#accept(key, socket));
      await port.open();
      this.#open.set(key, port);
    }
    return addresses.map(({ key }) => (this.#open.get(key) as Port).number);
  }

  /** Closes all others, once the connections that have reached them are accepted. */
  keepOnly(addresses: readonly Address[]): Promise<unknown> {
    return this.#close(({ address }) => !addresses.some(({ key }) => key === address.key));
  }

  /** Lets `borrower` accept connections itself, which saves passing each one. */
  lendTo(borrower: Borrower): void {
    for (const port of this.#open.values()) port.lendTo(borrower);
  }

  onBorrowed(borrower: Borrower, key: string, copy: SocketHandle): void {
    const port = this.#open.get(key);
    if (port) port.onBorrowed(borrower, copy);
    else copy.close();
  }

  takeBackFrom(borrower: Borrower): void {
    for (const port of this.#open.values()) void port.takeBack(borrower);
  }

  /** With no slash at the end. */
  urlOf({ key, place, tls }: Address): string {
    return urlOf(tls ? 'https' : 'http', { ...place, port: this.#open.get(key)?.number ?? 0 });
  }

  #close(test: (port: Port) => boolean): Promise<unknown> {
    const closing = [...this.#open.values()].filter(test);
    for (const { address } of closing) this.#open.delete(address.key);
    return Promise.all(closing.map((port) => port.close()));
  }

  #accept(key: string, socket: Socket): void {
    const handle = handleOf(socket);
    if (handle) this.#dispatcher.dispatch({ arrival: { key }, handle, close: () => socket.destroy() });
  }
}
