import { once } from 'node:events';
import { type AddressInfo, Server, type Socket } from 'node:net';
import { runDetached } from '../base/async-context.js';
import { PierheadError, toError } from '../base/errors.js';

/** Node's default of 511 drops connections in a burst. The system caps it. */
const BACKLOG = 4096;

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
