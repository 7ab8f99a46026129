import type { Duplex, Writable } from 'node:stream';
import { Queue } from '../base/queue.js';

export const SLICE_SIZE = 512 * 1024;

/** Text is Latin-1. */
export type Piece = string | Uint8Array;

type OnWritten = (error?: Error | null) => void;

/** One system call for all of `pieces`. */
export function writePieces(socket: Writable, pieces: readonly Piece[], onWritten: OnWritten | undefined): void {
  socket.cork();
  for (const [index, piece] of pieces.entries()) {
    socket.write(piece, 'latin1', index === pieces.length - 1 ? onWritten : undefined);
  }
  socket.uncork();
}

/**
 * Feeds a large write to a socket one slice at a time. Node tells of a write only when all of it is done, so a
 * slow reader of one huge body would look the same as a stalled one.
 */
export class WriteBacklog {
  readonly #socket: Duplex;
  readonly #onProgress: () => void;
  readonly #waiting = new Queue<Piece | OnWritten>();
  /** Bytes that the socket has not been given. */
  length = 0;
  #writesInProgress = 0;

  constructor(socket: Duplex, onProgress: () => void) {
    this.#socket = socket;
    this.#onProgress = onProgress;
  }

  get isBusy(): boolean {
    return this.#writesInProgress > 0;
  }

  write(pieces: readonly Piece[], onWritten: OnWritten | undefined): void {
    for (const piece of pieces) {
      this.length += piece.length;
      for (let at = 0; at < piece.length; at += SLICE_SIZE) {
        const end = at + SLICE_SIZE;
        this.#waiting.push(typeof piece === 'string' ? piece.slice(at, end) : piece.subarray(at, end));
      }
    }
    if (onWritten) this.#waiting.push(onWritten);
    this.#writeSlices();
  }

  /** Gives the socket all the rest, so that someone else can write after it. */
  handOver(): void {
    if (this.#waiting.size > 0) this.#writeNext(Number.POSITIVE_INFINITY);
  }

  /** Goes on while the system takes each slice at once, so that it gets as much as of one large write. */
  #writeSlices(): void {
    while (this.#waiting.size > 0 && (!this.isBusy || (this.#socket.writable && this.#socket.writableLength === 0))) {
      this.#writeNext(SLICE_SIZE);
    }
  }

  #writeNext(limit: number): void {
    const pieces: Piece[] = [];
    const callbacks: OnWritten[] = [];
    const leftAtLimit = this.length - limit;
    while (this.#waiting.size > 0 && (this.length > leftAtLimit || typeof this.#waiting.first === 'function')) {
      const next = this.#waiting.shift() as Piece | OnWritten;
      if (typeof next === 'function') callbacks.push(next);
      else {
        pieces.push(next);
        this.length -= next.length;
      }
    }
    this.#writesInProgress++;
    writePieces(this.#socket, pieces.length > 0 ? pieces : [''], (error) => {
      for (const callback of callbacks) callback(error);
      if (!error && !this.#socket.destroyed) this.#onProgress();
      this.#writesInProgress--;
      this.#writeSlices();
    });
  }
}
