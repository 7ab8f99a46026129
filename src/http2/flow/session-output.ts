import type { Duplex } from 'node:stream';
import type { Callback } from '../../base/callback.js';
import { PierheadError } from '../../base/errors.js';
import { Queue } from '../../base/queue.js';

/** Where a session's bytes go. The server's and the client's end points are such. */
export interface SessionOutput {
  readonly isCongested: boolean;
  /** Whether many pieces leave in one write without being copied together first. */
  readonly gathersWrites: boolean;
  /** `bytes` may be used again once `whenWritten` has succeeded. */
  writeBytes(bytes: Uint8Array): void;
  /** For an output that gathers short writes as text. Each character is one byte. */
  writeLatin1?(text: string): void;
  /** As `writeBytes`, for one of many pieces: even a short one is not worth copying. */
  writePiece(bytes: Uint8Array): void;
  /** Completes `callback`, in a later turn, when all that was written so far has been taken. */
  whenWritten(callback: Callback): void;
  flush(): void;
  /** As `flush`, at any time before the event loop next waits. */
  flushSoon(): void;
  pause(): void;
  resume(): void;
  shutdownOutput(): void;
  close(error?: Error): void;
}

/** What feeds a session. */
export interface SessionInput {
  onData(bytes: Buffer): void;
  onEnd(): void;
  onClose(error: Error | undefined): void;
}

export function connectionLost(cause: Error | undefined): PierheadError {
  const detail = cause ? `: ${cause.message}` : '';
  return new PierheadError('ERR_CONNECTION_CLOSED', `The HTTP/2 connection closed${detail}`, cause && { cause });
}

/** Runs a session over any stream of bytes. */
export class DuplexOutput implements SessionOutput {
  readonly gathersWrites = false;
  readonly #duplex: Duplex;
  #pieces: Uint8Array[] = [];
  #piecesLength = 0;
  #failure: Error | undefined;
  #written = 0;
  #taken = 0;
  /** Each with the count of pieces that it waits for, which never falls along the queue. */
  readonly #waiting = new Queue<{ readonly count: number; readonly callback: Callback }>();

  constructor(duplex: Duplex, input: SessionInput) {
    this.#duplex = duplex;
    const onClose = (): void => {
      this.#settleSoon();
      input.onClose(this.#failure);
    };
    duplex.on('data', (bytes: Buffer) => input.onData(bytes));
    duplex.on('end', () => input.onEnd());
    duplex.on('error', (error) => this.close(error));
    if (duplex.closed) process.nextTick(onClose);
    else duplex.on('close', onClose).resume();
  }

  get isCongested(): boolean {
    return this.#piecesLength + this.#duplex.writableLength >= this.#duplex.writableHighWaterMark;
  }

  writeBytes(bytes: Uint8Array): void {
    // A Duplex in memory may hold on to what it was given, after it has called back.
    this.#pieces.push(Buffer.from(bytes));
    this.#piecesLength += bytes.length;
    this.#written++;
  }

  writePiece(bytes: Uint8Array): void {
    this.writeBytes(bytes);
  }

  whenWritten(callback: Callback): void {
    this.#waiting.push({ count: this.#written, callback });
    if (this.#taken === this.#written || this.#duplex.destroyed) this.#settleSoon();
  }

  flush(): void {
    const duplex = this.#duplex;
    const pieces = this.#pieces;
    const count = this.#written;
    if (pieces.length === 0) return;
    this.#pieces = [];
    this.#piecesLength = 0;
    if (!duplex.writable) return;
    const onTaken = (error?: Error | null): void => {
      if (error || duplex.destroyed) return;
      this.#taken = count;
      this.#settleSoon();
    };
    duplex.cork();
    for (const [index, piece] of pieces.entries())
      duplex.write(piece, index === pieces.length - 1 ? onTaken : undefined);
    duplex.uncork();
  }

  flushSoon(): void {
    this.flush();
  }

  pause(): void {
    this.#duplex.pause();
  }

  resume(): void {
    this.#duplex.resume();
  }

  shutdownOutput(): void {
    this.flush();
    this.#duplex.end();
  }

  close(error?: Error): void {
    this.#failure ??= error;
    this.#duplex.destroy();
  }

  #settleSoon(): void {
    if (this.#waiting.size === 0) return;
    setImmediate(() => {
      // What a callback adds to the queue is for a later turn.
      for (let left = this.#waiting.size; left > 0; left--) {
        const isTaken = (this.#waiting.first?.count as number) <= this.#taken;
        if (!isTaken && !this.#duplex.destroyed) return;
        const callback = this.#waiting.shift()?.callback;
        if (isTaken) callback?.succeeded();
        else callback?.failed(connectionLost(this.#failure));
      }
    });
  }
}
