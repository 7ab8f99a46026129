import cluster from 'node:cluster';
import { once } from 'node:events';
import { type AddressInfo, connect, Server as NetServer, type Socket } from 'node:net';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { runDetached } from '../../../base/async-context.js';
import { noop } from '../../../base/callback.js';
import { monotonicNow } from '../../../base/timeout.js';
import { AcceptedKeepAlive } from '../../../io/tcp-keep-alive.js';
import { type ListenAddress, reachableHost } from '../../listen/address.js';
import { listenError } from '../listen-error.js';
import { removeStaleSocket } from './socket-file.js';

/** Node's default of 511 drops connections in a burst. The system caps it. */
const BACKLOG = 4096;
/** The primary of a cluster hands sockets over one at a time, with a message each way. */
const WORKER_QUIET_TIME = 25;
/** A worker cannot see the end of the queue while clients keep coming, and other workers may take them. */
const WORKER_MAX_CATCH_UP_TIME = 250;

const codeOf = (thrown: unknown): string | undefined => (thrown as NodeJS.ErrnoException).code;

/** A listening socket. */
export class Listener extends NetServer {
  readonly #onSocket: (socket: Socket) => void;
  readonly #onDismissed: () => void;
  readonly #keepAlive: AcceptedKeepAlive;
  #closed: Promise<unknown> = Promise.resolve();
  #acceptCount = 0;
  /** From `shutAfterBacklog` until the next `open`. */
  #closing: { readonly marker: Socket | undefined; readonly done: Promise<void>; resolve(): void } | undefined;

  /**
   * @param onDismissed Called if somebody else closes it, as `node:cluster` does to disconnect a worker.
   * @param tcpKeepAlive For the sockets that it accepts, in milliseconds. 0 is off.
   */
  constructor(onSocket: (socket: Socket) => void, onDismissed: () => void, tcpKeepAlive = 0) {
    super({ allowHalfOpen: true, noDelay: true });
    this.#keepAlive = new AcceptedKeepAlive(tcpKeepAlive);
    this.#onSocket = onSocket;
    this.#onDismissed = onDismissed;
    this.on('connection', (socket) => this.#accept(socket));
  }

  /** Resolves to the port that was bound. */
  async open(address: ListenAddress): Promise<number> {
    try {
      await this.#bind(address).catch(async (thrown: unknown) => {
        if (!('path' in address && codeOf(thrown) === 'EADDRINUSE' && (await removeStaleSocket(address.path))))
          throw thrown;
        await this.#bind(address);
      });
    } catch (cause) {
      throw listenError(address, cause);
    }
    this.#onListening();
    return 'path' in address ? 0 : (this.address() as AddressInfo).port;
  }

  /** Accepts from a socket that another process has bound. Not for the worker of a cluster. */
  adopt(handle: object): void {
    runDetached(() => this.listen(handle, BACKLOG));
    this.#onListening();
  }

  /**
   * Accepts the connections that the system has queued, which closing the port would reset, and then closes it.
   * By the time that this resolves, the event loop has also read what had reached the open connections.
   */
  shutAfterBacklog(): Promise<void> {
    if (this.#closing) return this.#closing.done;
    let resolve: () => void = noop;
    const done = new Promise<void>((settle) => {
      resolve = settle;
    });
    const closing = { marker: this.#queueMarker(), done, resolve };
    this.#closing = closing;
    void this.#untilQuiet().then(() => this.#closing === closing && this.shut());
    return done;
  }

  /** Stops accepting at once, and resolves when every socket that it accepted has closed. */
  shut(): Promise<unknown> {
    if (this.listening) super.close();
    this.#closing?.marker?.destroy();
    this.#closing?.resolve();
    return this.#closed;
  }

  override close(callback?: (error?: Error) => void): this {
    if (this.listening) {
      if (callback) this.once('close', callback);
      void this.shutAfterBacklog();
    } else {
      super.close(callback);
    }
    this.#onDismissed();
    return this;
  }

  async #bind(address: ListenAddress): Promise<void> {
    // Or every request would begin in the async context of whoever started the server.
    runDetached(() => this.listen({ backlog: BACKLOG, ...address }));
    await once(this, 'listening');
  }

  #onListening(): void {
    this.#keepAlive.onListening(this);
    this.#closing = undefined;
    this.#closed = new Promise((resolve) => this.once('close', resolve));
  }

  #accept(socket: Socket): void {
    this.#keepAlive.onAccepted(socket);
    const marker = this.#closing?.marker;
    this.#acceptCount++;
    if (marker && isOtherEnd(socket, marker)) {
      socket.destroy();
      void this.shut();
    } else {
      this.#onSocket(socket);
    }
  }

  /**
   * Connects to this port. The queue is first in, first out, so that connection marks where it ends now, however
   * many clients come later. A Unix socket cannot tell its clients apart, and a worker may not be handed its own.
   */
  #queueMarker(): Socket | undefined {
    const bound = this.listening && cluster.isPrimary ? this.address() : null;
    if (bound === null || typeof bound === 'string') return undefined;
    return connect({ host: reachableHost(bound.address), port: bound.port }).on('error', noop);
  }

  /** Ends the wait where there is no marker, or where it could not connect. Node accepts one socket a turn. */
  async #untilQuiet(): Promise<void> {
    const deadline = cluster.isWorker ? monotonicNow() + WORKER_MAX_CATCH_UP_TIME : Number.POSITIVE_INFINITY;
    const lastQueued = this.#acceptCount + BACKLOG + 1;
    let seen: number;
    do {
      seen = this.#acceptCount;
      if (cluster.isWorker && this.listening) await sleep(WORKER_QUIET_TIME);
      // Twice, because the turn in progress may be past its reading already.
      await nextTurn();
      await nextTurn();
    } while (this.listening && seen < this.#acceptCount && this.#acceptCount < lastQueued && monotonicNow() < deadline);
  }
}

function isOtherEnd(accepted: Socket, marker: Socket): boolean {
  const { remotePort, remoteAddress } = accepted;
  return remotePort !== undefined && remotePort === marker.localPort && remoteAddress === marker.localAddress;
}
