import type { Duplex } from 'node:stream';
import { asBuffer } from '../base/bytes.js';
import type { Callback } from '../base/callback.js';
import { PierheadError } from '../base/errors.js';

/** Up to here, copying bytes into the batch is cheaper than handing them over as a piece of their own. */
const COPY_LIMIT = 2048;
const HIGH_WATER_MARK = 64 * 1024;
/** Writes that are not awaited must not pile up past the longest string that V8 can make. */
const MAX_BATCH_TEXT = 1024 * 1024;

/** The protocol that is being spoken on an end point. */
export interface EndPointListener {
  onData(bytes: Buffer): void;
  /** The peer will send no more. It may still be reading. */
  onEnd(): void;
  /** Called once, whoever closed it. */
  onClose(error: Error | undefined): void;
}

export function connectionClosed(cause?: Error): PierheadError {
  const detail = cause ? `: ${cause.message}` : '';
  return new PierheadError('ERR_CONNECTION_CLOSED', `The connection closed${detail}`, cause && { cause });
}

/** Lets all sockets share four event listeners, where closures would cost each idle connection memory. */
const OWNER = Symbol('endPoint');
type OwnedSocket = Duplex & { [OWNER]: EndPoint };

/** A socket with batched writes: all that one read, or one turn of the event loop, produces leaves in one write. */
export class EndPoint {
  readonly socket: Duplex;
  listener: EndPointListener;
  /** Why the socket was closed, if it was for a failure. */
  failure: Error | undefined;
  /** The batch: `#pieces` (text as Latin-1), then `#text`. */
  #pieces: (string | Uint8Array)[] | undefined;
  #piecesLength = 0;
  #text = '';
  #whenFlushed: Callback[] | undefined;
  #willFlush = false;
  #isPaused = false;

  constructor(socket: Duplex, listener: EndPointListener) {
    this.socket = socket;
    this.listener = listener;
    (socket as OwnedSocket)[OWNER] = this;
    socket.on('data', onData);
    socket.on('end', onEnd);
    socket.on('error', onError);
    socket.on('close', onClose);
  }

  /** Whether writers should wait for `whenWritten`. */
  get isCongested(): boolean {
    return this.#text.length + this.#piecesLength + this.socket.writableLength >= HIGH_WATER_MARK;
  }

  /** Whether the batch refers to a writer's bytes, which must not change until `whenWritten`. */
  get isBorrowing(): boolean {
    return this.#pieces !== undefined;
  }

  /** Hands `bytes` to the listener, and sends all that it wrote in answer. */
  receive(bytes: Buffer): void {
    this.#willFlush = true;
    try {
      this.listener.onData(bytes);
    } finally {
      this.flush();
    }
  }

  writeLatin1(text: string): void {
    this.#text += text;
    if (this.#text.length > MAX_BATCH_TEXT) this.flush();
    else this.#flushSoon();
  }

  writeBytes(bytes: Uint8Array): void {
    if (bytes.length <= COPY_LIMIT) {
      this.writeLatin1(asBuffer(bytes).toString('latin1'));
      return;
    }
    this.#pieces ??= [];
    if (this.#text !== '') this.#pieces.push(this.#text);
    this.#pieces.push(bytes);
    this.#piecesLength += this.#text.length + bytes.length;
    this.#text = '';
    this.#flushSoon();
  }

  /** Completes `callback` when the system has taken all that was written so far. */
  whenWritten(callback: Callback): void {
    this.#whenFlushed ??= [];
    this.#whenFlushed.push(callback);
    this.#flushSoon();
  }

  flush(): void {
    const { socket } = this;
    const pieces = this.#pieces;
    const text = this.#text;
    const callbacks = this.#whenFlushed;
    this.#willFlush = false;
    if (text === '' && pieces === undefined && callbacks === undefined) return;
    this.#pieces = this.#whenFlushed = undefined;
    this.#piecesLength = 0;
    this.#text = '';
    const onWritten = callbacks && this.#completer(callbacks);
    if (!socket.writable) {
      onWritten?.(connectionClosed(this.failure));
    } else if (pieces === undefined) {
      socket.write(text, 'latin1', onWritten);
    } else {
      if (text !== '') pieces.push(text);
      socket.cork();
      for (const [index, piece] of pieces.entries()) {
        socket.write(piece, 'latin1', index === pieces.length - 1 ? onWritten : undefined);
      }
      socket.uncork();
    }
  }

  pause(): void {
    if (this.#isPaused) return;
    this.#isPaused = true;
    this.socket.pause();
  }

  resume(): void {
    if (!this.#isPaused) return;
    this.#isPaused = false;
    this.socket.resume();
  }

  /** Sends what is batched, then the end of the stream. Reading goes on. */
  shutdownOutput(): void {
    this.flush();
    this.socket.end();
  }

  /** Closes at once. What the system has not taken is lost. */
  close(error?: Error): void {
    this.failure ??= error;
    this.socket.destroy();
  }

  /**
   * Gives the socket to another protocol, paused, with `unread` put back in front. The listener still hears of
   * its close, and an error on it cannot go unhandled.
   */
  detach(unread: Uint8Array | undefined): Duplex {
    const { socket } = this;
    this.flush();
    socket.off('data', onData).off('end', onEnd).pause();
    if (unread?.length) socket.unshift(unread);
    // An explicit pause() would otherwise outlast the new owner's on('data').
    (socket as { readableFlowing: boolean | null }).readableFlowing = null;
    return socket;
  }

  #flushSoon(): void {
    if (this.#willFlush) return;
    this.#willFlush = true;
    process.nextTick(flushEndPoint, this);
  }

  #completer(callbacks: Callback[]): (error?: Error | null) => void {
    // A write that the system takes at once calls back within the same turn. Waiting for the next one keeps a
    // producer that loops on its writes from starving every other connection.
    return (error) => {
      const failure = error || this.socket.destroyed ? connectionClosed(this.failure ?? error ?? undefined) : undefined;
      setImmediate(() => {
        for (const callback of callbacks) {
          if (failure) callback.failed(failure);
          else callback.succeeded();
        }
      });
    };
  }
}

function onData(this: OwnedSocket, bytes: Buffer): void {
  this[OWNER].receive(bytes);
}

function onEnd(this: OwnedSocket): void {
  this[OWNER].listener.onEnd();
}

function onError(this: OwnedSocket, error: Error): void {
  this[OWNER].close(error);
}

function onClose(this: OwnedSocket): void {
  this[OWNER].listener.onClose(this[OWNER].failure);
}

function flushEndPoint(endPoint: EndPoint): void {
  endPoint.flush();
}
