import { createHmac } from 'node:crypto';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { asBuffer } from '../../base/bytes.js';
import { DEFAULT_TCP_KEEP_ALIVE } from '../../io/tcp-keep-alive.js';
import { type ConnectorOptions, type Handler, Server } from '../../server/index.js';
import type { ConnectionSources } from '../../server/transport/acceptors.js';
import type { PortSharing } from '../../server/transport/quic/port-sharing.js';
import { connectorsOf } from '../config/connectors.js';
import { planOf } from '../config/plan.js';
import type { Settings } from '../config/settings.js';
import type { Channel } from '../ipc/channel.js';
import { DatagramQueue } from '../ipc/datagram-queue.js';
import {
  type Arrival,
  type Datagram,
  RETIRED_IDLE_TIMEOUT,
  type SupervisorApi,
  type WorkerApi,
} from '../ipc/protocol.js';
import type { SocketHandle } from '../ipc/socket-handle.js';
import { SocketFeed } from './socket-feed.js';

type Order = Parameters<WorkerApi['serve']>[0];

/** The server of an app process. It speaks HTTP and TLS on the sockets and ports that the supervisor sends it, and binds UDP ports itself. */
export class AppServer {
  readonly #server: Server;
  readonly #feeds = new Map<string, SocketFeed>();
  readonly #udpPorts = new Map<string, PortSharing>();
  /** Whether HTTP/1.1 connections may have state that cannot move to another process. */
  readonly #hasFixedConnections: boolean;

  constructor(
    settings: Settings,
    { ports, certificate, udp }: Order,
    handler: Handler,
    supervisor: Channel<SupervisorApi>,
  ) {
    const { addresses } = planOf(settings);
    const connectors = connectorsOf(settings).map(
      ({ tls, ...others }): ConnectorOptions => ({
        ...others,
        tls: tls === true ? { key: certificate?.key, cert: certificate?.cert } : tls || undefined,
      }),
    );
    this.#hasFixedConnections = connectors.some(({ tls, proxyProtocol }) => tls || proxyProtocol);
    const options = { ...settings.server, compliance: settings.compliance, connectors, handler };
    const sockets: ConnectionSources['sockets'] = (index, onSocket) => {
      const key = addresses[index]?.key as string;
      const feed = new SocketFeed({
        port: ports[index] ?? 0,
        tcpKeepAlive: connectors[index]?.tcpKeepAlive ?? DEFAULT_TCP_KEEP_ALIVE,
        onSocket,
        send: (handle, unread) => supervisor.transfer('takeBack', { key, unread }, handle),
      });
      this.#feeds.set(key, feed);
      return feed;
    };
    const foreign = new DatagramQueue((datagrams) => supervisor.notify('forward', datagrams));
    const shareUdpPort = (index: number): PortSharing => {
      const key = addresses[index]?.key as string;
      const sharing: PortSharing = {
        port: ports[index] ?? 0,
        owner: udp.owner,
        // One for each port, or one port would give away the reset tokens of another (RFC 9000 section 21.11).
        resetKey: createHmac('sha256', udp.secret).update(key).digest(),
        forward: (bytes, from, owner) => foreign.push({ key, owner, from, bytes }),
      };
      this.#udpPorts.set(key, sharing);
      return sharing;
    };
    this.#server = new Server(options, { sockets, shareUdpPort });
  }

  start(): Promise<void> {
    return this.#server.start();
  }

  accept({ key, unread }: Arrival, handle: SocketHandle): void {
    const feed = this.#feeds.get(key);
    if (feed) feed.accept(handle, unread);
    else handle.close();
  }

  /** Returns whether it accepts from `handle`. */
  borrowPort(key: string, handle: SocketHandle): boolean {
    const feed = this.#feeds.get(key);
    feed?.borrowPort(handle);
    return feed !== undefined;
  }

  returnPort(key: string): void {
    this.#feeds.get(key)?.returnPort();
  }

  receive(datagrams: readonly Datagram[]): void {
    for (const { key, bytes, from } of datagrams) this.#udpPorts.get(key)?.receive?.(asBuffer(bytes), from);
  }

  /** Resolves when the requests have finished. Without a timeout, kept connections move to another process. */
  stop(timeout = Number.POSITIVE_INFINITY): Promise<void> {
    for (const feed of this.#feeds.values()) {
      feed.returnPort();
      feed.handsOver = timeout === Number.POSITIVE_INFINITY;
    }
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
