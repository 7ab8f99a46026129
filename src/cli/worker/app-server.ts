import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { DEFAULT_TCP_KEEP_ALIVE } from '../../io/tcp-keep-alive.js';
import { type ConnectorOptions, type Handler, Server } from '../../server/index.js';
import { connectorsOf } from '../config/connectors.js';
import { planOf } from '../config/plan.js';
import type { Settings } from '../config/settings.js';
import type { Channel } from '../ipc/channel.js';
import { type Arrival, RETIRED_IDLE_TIMEOUT, type SupervisorApi, type WorkerApi } from '../ipc/protocol.js';
import type { SocketHandle } from '../ipc/socket-handle.js';
import { SocketFeed } from './socket-feed.js';

type Order = Parameters<WorkerApi['serve']>[0];

/** The server of an app process. It speaks HTTP and TLS on the sockets that the supervisor sends it. */
export class AppServer {
  readonly #server: Server;
  readonly #feeds = new Map<string, SocketFeed>();
  /** Whether HTTP/1.1 connections may have state that cannot move to another process. */
  readonly #hasFixedConnections: boolean;

  constructor(settings: Settings, { ports, certificate }: Order, handler: Handler, supervisor: Channel<SupervisorApi>) {
    const { addresses } = planOf(settings);
    const connectors = connectorsOf(settings).map(
      ({ tls, ...others }): ConnectorOptions => ({
        ...others,
        tls: tls === true ? { key: certificate?.key, cert: certificate?.cert } : tls || undefined,
      }),
    );
    this.#hasFixedConnections = connectors.some(({ tls, proxyProtocol }) => tls || proxyProtocol);
    const options = { ...settings.server, compliance: settings.compliance, connectors, handler };
    this.#server = new Server(options, (index, onSocket) => {
      const key = addresses[index]?.key as string;
      const feed = new SocketFeed({
        port: ports[index] ?? 0,
        tcpKeepAlive: connectors[index]?.tcpKeepAlive ?? DEFAULT_TCP_KEEP_ALIVE,
        onSocket,
        send: (handle, unread) => supervisor.transfer('takeBack', { key, unread }, handle),
      });
      this.#feeds.set(key, feed);
      return feed;
    });
  }

  start(): Promise<void> {
    return this.#server.start();
  }

  accept({ key, unread }: Arrival, handle: SocketHandle): void {
    const feed = this.#feeds.get(key);
    if (feed) feed.accept(handle, unread);
    else handle.close();
  }

  /** Resolves when the requests have finished. Without a timeout, kept connections move to another process. */
  stop(timeout = Number.POSITIVE_INFINITY): Promise<void> {
    for (const feed of this.#feeds.values()) feed.handsOver = timeout === Number.POSITIVE_INFINITY;
    return this.#server.stop({ timeout });
  }

  /** After a call of `stop`: resolves when the idle connections have moved, closed or been sent GOAWAY. */
  async whenIdleHaveLeft(): Promise<void> {
    await Promise.all([...this.#feeds.values()].map((feed) => feed.shutAfterBacklog()));
    if (this.#hasFixedConnections) {
      const closed = Promise.all([...this.#feeds.values()].map((feed) => feed.shut()));
      await Promise.race([closed, sleep(RETIRED_IDLE_TIMEOUT + 10, undefined, { ref: false })]);
    }
    await nextTurn();
    await nextTurn();
  }
}
