import type { Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { noop } from '../../base/callback.js';
import { tcpKeepAliveOptions } from '../../io/tcp-keep-alive.js';
import { Listener } from '../../server/transport/tcp/listener.js';
import type { SocketSource } from '../../server/transport/tcp/socket-source.js';
import { RETIRED_IDLE_TIMEOUT } from '../ipc/protocol.js';
import { handleOf, type SocketHandle, socketOf } from '../ipc/socket-handle.js';
import { warnOfAcceptFailure } from '../terminal/output.js';

/** For a client that does not read its last response. */
const FLUSH_IDLE_TIMEOUT = 30_000;

export interface SocketFeedOptions {
  readonly port: number;
  readonly tcpKeepAlive: number;
  onSocket(socket: Socket): void;
  /** Resolves when another process has the connection. */
  send(handle: SocketHandle, unread: Buffer | undefined): Promise<void>;
}

/** Gives a connector the sockets that the supervisor has accepted, and those of a port that it has lent, in place of a port of its own. */
export class SocketFeed implements SocketSource {
  takeBack: SocketSource['takeBack'];
  drainIdleTimeout: number | undefined;
  readonly #options: SocketFeedOptions;
  #listener: Listener | undefined;
  #openCount = 0;
  #onEmpty: () => void = noop;
  #closed: Promise<void> | undefined;

  constructor(options: SocketFeedOptions) {
    this.#options = options;
  }

  accept(handle: SocketHandle, unread: Uint8Array | undefined): void {
    const socket = socketOf(handle).setNoDelay();
    const { keepAlive, keepAliveInitialDelay } = tcpKeepAliveOptions(this.#options.tcpKeepAlive);
    if (keepAlive) socket.setKeepAlive(true, keepAliveInitialDelay);
    if (unread) socket.unshift(unread);
    this.#serve(socket);
  }

  borrowPort(handle: SocketHandle): void {
    this.#listener = new Listener((socket) => this.#serve(socket), noop, this.#options.tcpKeepAlive);
    this.#listener.on('error', warnOfAcceptFailure).adopt(handle);
  }

  /** The connections that are queued stay, since the supervisor has the same socket. */
  returnPort(): void {
    void this.#listener?.shut();
    this.#listener = undefined;
  }

  /** Whether a drain sends kept connections on to another process, or closes them. */
  set handsOver(isOn: boolean) {
    this.takeBack = isOn ? (socket, unread) => this.#handOver(socket, unread) : undefined;
    this.drainIdleTimeout = isOn ? RETIRED_IDLE_TIMEOUT : undefined;
  }

  async open(): Promise<number> {
    return this.#options.port;
  }

  /** Twice, because the turn in progress may be past its reading already. */
  async shutAfterBacklog(): Promise<void> {
    await nextTurn();
    await nextTurn();
  }

  shut(): Promise<void> {
    this.#closed ??= new Promise((resolve) => {
      this.#onEmpty = resolve;
      if (this.#openCount === 0) resolve();
    });
    return this.#closed;
  }

  #serve(socket: Socket): void {
    this.#openCount++;
    socket.once('close', () => --this.#openCount === 0 && this.#onEmpty());
    this.#options.onSocket(socket);
  }

  #handOver(socket: Socket, unparsed: Buffer): void {
    const handle = handleOf(socket);
    if (!handle) return;
    const unread = Buffer.concat([unparsed, ...(socket.readableLength > 0 ? [socket.read()] : [])]);
    const close = (): void => void socket.destroy();
    // The next process must not write before the last response has left this one.
    socket.setTimeout(FLUSH_IDLE_TIMEOUT, close).write('', (error) => {
      if (error || socket.destroyed) return close();
      socket.setTimeout(0);
      this.#options.send(handle, unread.length > 0 ? unread : undefined).then(close, close);
    });
  }
}
