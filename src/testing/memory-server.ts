import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { TLSSocket } from 'node:tls';
import { runDetached } from '../base/async-context.js';
import { componentsOf, LifeCycle } from '../base/life-cycle.js';
import type { Origin } from '../client/request/origin.js';
import type { Route } from '../client/transport/tcp/route.js';
import { connectionClosed } from '../io/end-point.js';
import { type HttpOptions, ServerConfig } from '../server/config.js';
import type { ProtocolOptions } from '../server/listen/protocol-options.js';
import { ConnectionSet } from '../server/transport/connection-set.js';
import { Protocols } from '../server/transport/tcp/protocols.js';
import { SocketInfo } from '../server/transport/tcp/socket-info.js';
import { MemorySocket } from './memory-socket.js';

const LOOPBACK = '127.0.0.1';
const FIRST_DYNAMIC_PORT = 49_152;

/** A server without a port. It takes the connections of any origin. */
export class MemoryServer extends LifeCycle {
  readonly #connections: ConnectionSet;
  readonly #protocols: Protocols;
  readonly #remoteAddress: string;

  constructor(options: HttpOptions & ProtocolOptions, remoteAddress = LOOPBACK) {
    const config = new ServerConfig(options);
    super(componentsOf(options.handler));
    this.#connections = new ConnectionSet(config);
    this.#protocols = new Protocols(options, false);
    this.#remoteAddress = remoteAddress;
  }

  routeTo(origin: Origin): Route {
    return {
      open: async () => runDetached(() => this.#connect(origin)),
      // Nothing is encrypted. The server tells the protocols apart by their first bytes.
      tls: {
        secure: async (stream, [alpnProtocol]) =>
          Object.assign(stream, { alpnProtocol, getProtocol: () => null }) as unknown as TLSSocket,
      },
    };
  }

  /** The client has closed by now, so what is still open has nobody to answer. */
  protected override async onStop(): Promise<void> {
    this.#connections.close(connectionClosed());
    await this.#connections.drain(Promise.resolve());
    // Completion listeners run a turn late, and may still need the handler.
    await nextTurn();
  }

  #connect({ scheme, port }: Origin): Duplex {
    const [near, far] = MemorySocket.pair();
    const remote = { remoteAddress: this.#remoteAddress, remotePort: FIRST_DYNAMIC_PORT };
    const socket = Object.assign(far, remote, { localAddress: LOOPBACK, localPort: port }) as unknown as Socket;
    const info = Object.assign(new SocketInfo(socket), { isSecure: scheme === 'https' });
    this.#protocols.open(this.#connections, socket, info);
    return near;
  }
}
