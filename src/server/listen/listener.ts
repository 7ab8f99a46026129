import { once } from 'node:events';
import { type AddressInfo, Server, type Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { runDetached } from '../../base/async-context.js';
import { PierheadError, toError } from '../../base/errors.js';
import { monotonicNow } from '../../base/timeout.js';

/** Node's default of 511 drops connections in a burst. The system caps it. */
const BACKLOG = 4096;
const MAX_CATCH_UP_TIME = 250;

const LISTEN_HINTS: Readonly<Record<string, string>> = {
  EADDRINUSE: 'it is in use. Stop what is listening there, or choose another.',
  EACCES: 'permission is denied.',
  EADDRNOTAVAIL: 'this machine has no such address.',
  ENOTFOUND: 'the host name is unknown.',
};

/** A listening socket. */
export class Listener extends Server {
  readonly #onDismissed: () => void;
  #closed: Promise<unknown> = Promise.resolve();

  /** @param onDismissed Called if somebody else closes it, as `node:cluster` does to disconnect a worker. */
  constructor(onSocket: (socket: Socket) => void, onDismissed: () => void) {
    super({ allowHalfOpen: true, noDelay: true }, onSocket);
    this.#onDismissed = onDismissed;
  }

  /** Resolves to the port that was bound. */
  async open(address: { host: string; port: number } | { path: string }): Promise<number> {
    try {
      // Or every request would begin in the async context of whoever started the server.
      runDetached(() => this.listen({ backlog: BACKLOG, ...address }));
      await once(this, 'listening');
    } catch (cause) {
      const where = 'path' in address ? address.path : `${address.host}:${address.port}`;
      const hint = LISTEN_HINTS[(cause as NodeJS.ErrnoException).code ?? ''] ?? toError(cause).message;
      throw new PierheadError('ERR_LISTEN', `Cannot listen on ${where}: ${hint}`, { cause });
    }
    this.#closed = new Promise((resolve) => this.once('close', resolve));
    return 'path' in address ? 0 : (this.address() as AddressInfo).port;
  }

  /** Accepts what the system has queued, which closing the port would reset. Node takes one socket a turn. */
  async catchUp(): Promise<void> {
    const deadline = monotonicNow() + MAX_CATCH_UP_TIME;
    let isBehind = true;
    const onSocket = (): void => {
      isBehind = true;
    };
    this.on('connection', onSocket);
    // The turn in progress may be past its accept already.
    await nextTurn();
    while (isBehind && monotonicNow() < deadline) {
      isBehind = false;
      await nextTurn();
    }
    this.off('connection', onSocket);
  }

  /** Stops accepting, and resolves when every socket that it accepted has closed. */
  shut(): Promise<unknown> {
    if (this.listening) super.close();
    return this.#closed;
  }

  override close(callback?: (error?: Error) => void): this {
    super.close(callback);
    this.#onDismissed();
    return this;
  }
}
