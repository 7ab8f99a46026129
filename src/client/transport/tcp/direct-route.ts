import { connect, type Socket } from 'node:net';
import { DEFAULT_TCP_KEEP_ALIVE, tcpKeepAliveOptions } from '../../../io/tcp-keep-alive.js';
import { Addresses } from '../../upstreams/addresses.js';
import { AddressRace, type Attempt, type DialOptions } from '../address-race.js';

/** Opens TCP connections to one host. */
export class DirectRoute {
  readonly resolvesName: boolean;
  readonly #race: AddressRace;
  readonly #attempt: Attempt<Socket>;

  constructor(host: string, port: number, options: DialOptions, addresses = new Addresses()) {
    const { localAddress, tcpKeepAlive = DEFAULT_TCP_KEEP_ALIVE } = options;
    this.#race = new AddressRace(host, port, options, addresses);
    this.resolvesName = this.#race.resolvesName;
    this.#attempt = (address, done) => {
      const socket = connect({
        host: address,
        port,
        localAddress,
        noDelay: true,
        ...tcpKeepAliveOptions(tcpKeepAlive),
      });
      let isPending = true;
      const finish = (outcome: Socket | Error): void => {
        if (!isPending) return;
        isPending = false;
        done(outcome);
      };
      // The listener stays on, so that an error cannot go unhandled before the socket has its next owner.
      socket.once('connect', () => finish(socket)).on('error', finish);
      return () => socket.destroy();
    };
  }

  open(signal: AbortSignal, onResolved?: () => void): Promise<Socket> {
    return this.#race.run(this.#attempt, signal, onResolved);
  }
}
