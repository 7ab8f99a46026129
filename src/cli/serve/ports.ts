import type { Socket } from 'node:net';
import { noop } from '../../base/callback.js';
import { urlOf } from '../../server/listen/address.js';
import { Listener } from '../../server/transport/tcp/listener.js';
import type { Address } from '../config/plan.js';
import { handleOf } from '../ipc/socket-handle.js';
import { printWarning } from '../terminal/output.js';
import type { Dispatcher } from './dispatcher.js';

interface Port {
  readonly address: Address;
  readonly listener: Listener;
  /** The one that was bound. 0 for a Unix socket. */
  readonly number: number;
}

/** The listening sockets, which outlast the versions. Nothing is read from the connections that they accept. */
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
      const listener = new Listener((socket) => this.#accept(key, socket), noop);
      Object.assign(listener, { pauseOnConnect: true });
      const number = await listener.open(place);
      listener.on('error', ({ message }) => printWarning(`Cannot accept a connection: ${message}`));
      this.#open.set(key, { address, listener, number });
    }
    return addresses.map(({ key }) => (this.#open.get(key) as Port).number);
  }

  /** Closes all others, once the connections that have reached them are accepted. */
  keepOnly(addresses: readonly Address[]): Promise<unknown> {
    return this.#close(({ address }) => !addresses.some(({ key }) => key === address.key));
  }

  /** With no slash at the end. */
  urlOf({ key, place, tls }: Address): string {
    return urlOf(tls ? 'https' : 'http', { ...place, port: this.#open.get(key)?.number ?? 0 });
  }

  #close(test: (port: Port) => boolean): Promise<unknown> {
    const closing = [...this.#open.values()].filter(test);
    for (const { address } of closing) this.#open.delete(address.key);
    return Promise.all(closing.map(({ listener }) => listener.shutAfterBacklog()));
  }

  #accept(key: string, socket: Socket): void {
    const handle = handleOf(socket);
    if (handle) this.#dispatcher.dispatch({ arrival: { key }, handle, close: () => socket.destroy() });
  }
}
