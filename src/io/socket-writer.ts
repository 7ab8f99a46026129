import { type Duplex, finished } from 'node:stream';
import { asBuffer } from '../base/bytes.js';
import type { Callback } from '../base/callback.js';
import { PierheadError } from '../base/errors.js';
import { type Flushable, flushAtExit, flushSoon } from './flush-schedule.js';
import { isPlainSocket } from './plain-socket.js';
import { type Piece, SLICE_SIZE, WriteBacklog, writePieces } from './write-backlog.js';

/** Up to here, copying bytes into the batch is cheaper than handing them over as a piece of their own. */
const COPY_LIMIT = 2048;
/** The same for text, which would be copied once more when the batch is flattened. */
const MAX_JOINED_TEXT = 32 * 1024;
const HIGH_WATER_MARK = 64 * 1024;
/** Writes that are not awaited must not pile up past the longest string that V8 can make. */
const MAX_BATCH_TEXT = 1024 * 1024;

export function connectionClosed(cause?: Error): PierheadError {
  const detail = cause ? `: ${cause.message}` : '';
  return new PierheadError('ERR_CONNECTION_CLOSED', `The connection closed${detail}`, cause && { cause });
}

/** Batches the writes to a socket: all that one turn of the event loop produces leaves in one write. */
export abstract class SocketWriter implements Flushable {
  readonly socket: Duplex;
  /** Why the socket was closed, if it was for a failure. */
  failure: Error | undefined;
  /** The batch: `#pieces` (text as Latin-1), then `#text`. */
  #pieces: Piece[] | undefined;
  #piecesLength = 0;
  #text = '';
  #whenFlushed: Callback[] | undefined;
  #backlog: WriteBacklog | undefined;
  #willFlush = false;
  #hasFlushed = false;
  /** Bytes written since a writer last waited for a turn of the event loop, and how many writes wait for one now. */
  #burstLength = 0;
  #deferredWrites = 0;

  constructor(socket: Duplex) {
    this.socket = socket;
    flushAtExit();
  }

  /** Whether writers should wait for `whenWritten`. */
  get isCongested(): boolean {
    return this.unsentLength >= HIGH_WATER_MARK;
  }

  /** Whether many pieces leave in one write without being copied together first, as they are for TLS. */
  get gathersWrites(): boolean {
    return isPlainSocket(this.socket);
  }

  /** Bytes that were written and that the system has not taken yet. */
  get unsentLength(): number {
    return this.#text.length + this.#piecesLength + (this.#backlog?.length ?? 0) + this.socket.writableLength;
  }

  /** Whether the batch refers to a writer's bytes, which must not change until `whenWritten`. */
  get isBorrowing(): boolean {
    return this.#pieces !== undefined;
  }

  /** Whether the batch is all the output so far, and nobody waits to hear that it has left. */
  protected get isFirstBatch(): boolean {
    return !this.#hasFlushed && this.#whenFlushed === undefined;
  }

  writeLatin1(text: string): void {
    if (text.length > MAX_JOINED_TEXT) {
      this.writePiece(text);
      return;
    }
    this.#text += text;
    if (this.#text.length > MAX_BATCH_TEXT) this.flush();
    else this.flushSoon();
  }

  writeBytes(bytes: Uint8Array): void {
    if (bytes.length <= COPY_LIMIT) this.writeLatin1(asBuffer(bytes).toString('latin1'));
    else this.writePiece(bytes);
  }

  /** Adds `piece` to the batch without copying it. */
  writePiece(piece: Piece): void {
    this.#pieces ??= [];
    if (this.#text !== '') this.#pieces.push(this.#text);
    this.#pieces.push(piece);
    this.#piecesLength += this.#text.length + piece.length;
    this.#text = '';
    this.flushSoon();
  }

  /** Completes `callback` when the system has taken all that was written so far. */
  whenWritten(callback: Callback): void {
    this.#whenFlushed ??= [];
    this.#whenFlushed.push(callback);
    this.flushSoon();
  }

  flushSoon(): void {
    if (this.#willFlush) return;
    this.#willFlush = true;
    flushSoon(this);
  }

  flush(): void {
    this.#flush(SLICE_SIZE);
  }

  /** Gives the socket all that is unsent, however much: the process is exiting, or someone else will write next. */
  flushAll(): void {
    this.#flush(Number.POSITIVE_INFINITY);
    this.#backlog?.handOver();
  }

  /** Sends what is batched, then the end of the stream. Reading goes on. */
  shutdownOutput(): void {
    this.flush();
    if (this.#backlog?.isBusy) this.#backlog.write([''], () => this.socket.end());
    else this.socket.end();
  }

  /** The peer took part of a large write. */
  protected abstract onWriteProgress(): void;

  /** @param maxUnsliced A longer batch goes through the backlog. */
  #flush(maxUnsliced: number): void {
    const { socket } = this;
    const pieces = this.#pieces;
    const text = this.#text;
    const callbacks = this.#whenFlushed;
    this.#willFlush = false;
    if (text === '' && pieces === undefined && callbacks === undefined) return;
    this.#hasFlushed = true;
    const length = this.unsentLength;
    this.#pieces = this.#whenFlushed = undefined;
    this.#piecesLength = 0;
    this.#text = '';
    const onWritten = callbacks && this.#completer(callbacks, length);
    if (text !== '') pieces?.push(text);
    if (socket.writableEnded && onWritten) {
      // Nothing can follow the end, but its writers may still ask whether it got out.
      finished(socket, { readable: false }, onWritten);
    } else if (!socket.writable) {
      onWritten?.(connectionClosed(this.failure));
    } else if (length > maxUnsliced || this.#backlog?.isBusy) {
      this.#backlog ??= new WriteBacklog(socket, () => this.onWriteProgress());
      this.#backlog.write(pieces ?? [text], onWritten);
    } else if (pieces) {
      writePieces(socket, pieces, onWritten);
    } else {
      socket.write(text, 'latin1', onWritten);
    }
  }

  /**
   * A write that the system takes at once calls back within the same turn. Waiting for the next one keeps a producer
   * that loops on its writes from starving every other connection. Large writes wait only once for each slice.
   */
  #completer(callbacks: Callback[], length: number): (error?: Error | null) => void {
    return (error) => {
      const failure =
        error || (this.socket.destroyed && !this.socket.writableFinished)
          ? connectionClosed(this.failure ?? error ?? undefined)
          : undefined;
      const complete = (): void => {
        this.#deferredWrites--;
        for (const callback of callbacks) {
          if (failure) callback.failed(failure);
          else callback.succeeded();
        }
      };
      const isFirst = this.#deferredWrites++ === 0;
      this.#burstLength += length;
      if (isFirst && !failure && length >= HIGH_WATER_MARK && this.#burstLength < SLICE_SIZE) return complete();
      this.#burstLength = 0;
      setImmediate(complete);
    };
  }
}
