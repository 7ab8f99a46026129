import type { Socket } from 'node:net';
import type { ListenAddress } from '../../listen/address.js';

/** Takes a paused socket, and the bytes that were read from it and not parsed. Its output may still be leaving. */
export type TakeBack = (socket: Socket, unparsed: Buffer) => void;

/** Where a connector gets its sockets: a `Listener`, or another process that holds the port. */
export interface SocketSource {
  /** Resolves to the port. */
  open(address: ListenAddress): Promise<number>;
  /** Resolves when all that has reached the port and the open connections has been taken in. */
  shutAfterBacklog(): Promise<void>;
  /** Resolves when every socket that it gave has closed. */
  shut(): Promise<unknown>;
  /**
   * If this is set during a stop, a cleartext HTTP/1.1 connection is not closed after its response. It is given back
   * before its next request, so that another server can go on with it.
   */
  readonly takeBack?: TakeBack | undefined;
  /** If this is set during a stop, it is how long any other idle HTTP/1.1 connection waits for a last request. */
  readonly drainIdleTimeout?: number | undefined;
}

/** Makes the source of the connector with this index. */
export type SocketSourceFactory = (index: number, onSocket: (socket: Socket) => void) => SocketSource;
