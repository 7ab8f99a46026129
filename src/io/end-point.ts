import { Socket } from 'node:net';
import { Duplex, finished, type Readable } from 'node:stream';
import { runDetached } from '../base/async-context.js';
import { asBuffer } from '../base/bytes.js';
import { type Callback, noop } from '../base/callback.js';
import { PierheadError } from '../base/errors.js';
import { copyOf } from '../base/read-buffer.js';
import { noteRead } from './bulk-reads.js';
import { flushIfRoundIsFull, flushSoon } from './flush-schedule.js';
import { isPlainSocket } from './plain-socket.js';
import { FULL_RECORD, sharedReads } from './shared-reads.js';
import { type Piece, SLICE_SIZE, WriteBacklog, writePieces } from './write-backlog.js';

/** Up to here, copying bytes into the batch is cheaper than handing them over as a piece of their own. */
const COPY_LIMIT = 2048;
/** Fits TCP's initial window (RFC 6928), so it leaves without waiting for the peer. */
const BRIEF_OUTPUT = 8 * 1024;
const HIGH_WATER_MARK = 64 * 1024;
/** Writes that are not awaited must not pile up past the longest string that V8 can make. */
const MAX_BATCH_TEXT = 1024 * 1024;

/** The protocol that is being spoken on an end point. */
export interface EndPointListener {
  onData(bytes: Buffer): void;
  /** Set if `onData` passes whatever it keeps through `keepable`. Otherwise it gets a copy of each read. */
  readonly borrowsInput?: boolean;
  /** The peer will send no more. It may still be reading. */
  onEnd(): void;
  /** Called once, whoever closed it. */
  onClose(error: Error | undefined): void;
  /** The peer took part of a large write, so the connection is not idle. */
  onWriteProgress?(): void;
}

const NO_LISTENER: EndPointListener = { onData: noop, onEnd: noop, onClose: noop };

export function connectionClosed(cause?: Error): PierheadError {
  const detail = cause ? `: ${cause.message}` : '';
  return new PierheadError('ERR_CONNECTION_CLOSED', `The connection closed${detail}`, cause && { cause });
}

/** Lets all sockets share four event listeners, where closures would cost each idle connection memory. */
const OWNER = Symbol('endPoint');
type OwnedSocket = Duplex & { [OWNER]: EndPoint };

/** A socket with batched writes: all that one turn of the event loop produces leaves in one write. */
export class EndPoint {
  readonly socket: Duplex;
  listener: EndPointListener;
  /** Why the socket was closed, if it was for a failure. */
  failure: Error | undefined;
  /** Whether the peer has closed its sending side, and the listener has had all that it sent. */
  isInputEnded = false;
  /** The batch: `#pieces` (text as Latin-1), then `#text`. */
  #pieces: Piece[] | undefined;
  #piecesLength = 0;
  #text = '';
  #whenFlushed: Callback[] | undefined;
  #backlog: WriteBacklog | undefined;
  #willFlush = false;
  #hasFlushed = false;
  #isPaused = false;
  /** Who listens to the socket's `data`: this end point, or after `detach` perhaps a reader that borrows. */
  reader: EndPoint | ((bytes: Buffer) => void) | undefined = this;
  #lastReadLength = 0;
  /** Bytes written since a writer last waited for a turn of the event loop, and how many writes wait for one now. */
  #burstLength = 0;
  #deferredWrites = 0;

  /** `listener` may be left out if it is set before the event loop turns. */
  constructor(socket: Duplex, listener: EndPointListener = NO_LISTENER) {
    this.socket = socket;
    this.listener = listener;
    (socket as OwnedSocket)[OWNER] = this;
    socket.on('data', onData);
    socket.on('end', onEnd);
    socket.on('error', onError);
    socket.on('close', onClose);
    shareReads(socket as OwnedSocket);
  }

  get hasReceived(): boolean {
    return this.#lastReadLength > 0;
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

  /** Whether the system may hold input that Node has not taken: the last read was full, or Node's buffer is. */
  get isReadingBehind(): boolean {
    const { readableLength, readableHighWaterMark } = this.socket;
    // A full read of a plain socket is as long as four records.
    return (
      readableLength >= readableHighWaterMark || (this.#lastReadLength > 0 && this.#lastReadLength % FULL_RECORD === 0)
    );
  }

  /** Hands `bytes` to the listener, as the socket's own reads do. */
  receive(bytes: Buffer): void {
    this.#lastReadLength = bytes.length;
    noteRead(bytes.length);
    this.listener.onData(bytes);
    flushIfRoundIsFull();
  }

  writeLatin1(text: string): void {
    this.#text += text;
    if (this.#text.length > MAX_BATCH_TEXT) this.flush();
    else this.flushSoon();
  }

  writeBytes(bytes: Uint8Array): void {
    if (bytes.length <= COPY_LIMIT) this.writeLatin1(asBuffer(bytes).toString('latin1'));
    else this.writePiece(bytes);
  }

  /** Adds `bytes` to the batch without copying them. */
  writePiece(bytes: Uint8Array): void {
    this.#pieces ??= [];
    if (this.#text !== '') this.#pieces.push(this.#text);
    this.#pieces.push(bytes);
    this.#piecesLength += this.#text.length + bytes.length;
    this.#text = '';
    this.flushSoon();
  }

  /** Completes `callback` when the system has taken all that was written so far. */
  whenWritten(callback: Callback): void {
    this.#whenFlushed ??= [];
    this.#whenFlushed.push(callback);
    this.flushSoon();
  }

  flush(): void {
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
    } else if (length > SLICE_SIZE || this.#backlog?.isBusy) {
      this.#backlog ??= new WriteBacklog(socket, () => this.listener.onWriteProgress?.());
      this.#backlog.write(pieces ?? [text], onWritten);
    } else if (pieces) {
      writePieces(socket, pieces, onWritten);
    } else {
      socket.write(text, 'latin1', onWritten);
    }
  }

  pause(): void {
    if (this.#isPaused) return;
    this.#isPaused = true;
    // Unlike the socket's own method, this lets Node read ahead, and so notice that the peer has gone.
    Duplex.prototype.pause.call(this.socket);
  }

  resume(): void {
    if (!this.#isPaused) return;
    this.#isPaused = false;
    // What was read meanwhile is delivered in the caller's async context, and may belong to another request.
    runDetached(() => this.socket.resume());
  }

  /** Sends what is batched, then the end of the stream. Reading goes on. */
  shutdownOutput(): void {
    this.flush();
    if (this.#backlog?.isBusy) this.#backlog.write([''], () => this.socket.end());
    else this.socket.end();
  }

  /**
   * Writes the batch and closes at once, if that is all the output there ever was, and the system takes it in one go.
   * Returns whether it closed.
   */
  closeIfBrief(): boolean {
    const isBrief = !this.#hasFlushed && this.#whenFlushed === undefined && this.unsentLength <= BRIEF_OUTPUT;
    if (!isBrief || !isPlainSocket(this.socket)) return false;
    this.flush();
    if (this.unsentLength > 0) return false;
    this.socket.destroy();
    return true;
  }

  /** Closes at once. What the system does not take right now is lost. */
  close(error?: Error): void {
    this.flush();
    this.failure ??= error;
    this.socket.destroy();
  }

  /** As `close`, with a TCP reset where the socket has one, so that the peer cannot take it for a clean end. */
  reset(error: Error): void {
    this.flush();
    this.failure ??= error;
    try {
      if (this.socket instanceof Socket && !this.socket.destroyed) this.socket.resetAndDestroy();
    } catch {
      // TLS and Unix sockets refuse. Without its closing alert, the end of a TLS stream is not clean either.
    }
    this.socket.destroy();
  }

  /**
   * Gives the socket to another protocol, paused, with `unread` put back in front. The listener is still told of
   * its close, and an error on it cannot go unhandled.
   */
  detach(unread: Uint8Array | undefined): Duplex {
    const { socket } = this;
    this.flush();
    this.#backlog?.handOver();
    this.reader = undefined;
    Duplex.prototype.pause.call(socket.off('data', onData).off('end', onEnd));
    if (unread?.length) socket.unshift(unread);
    // The pause would otherwise outlast the new owner's on('data').
    (socket as { readableFlowing: boolean | null }).readableFlowing = null;
    return socket;
  }

  flushSoon(): void {
    if (this.#willFlush) return;
    this.#willFlush = true;
    flushSoon(this);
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

/** Skips the socket's stream when that would only pass the bytes on to the one reader. */
const shareReads = sharedReads(function (this: OwnedSocket, bytes, isBorrowed) {
  const { reader } = this[OWNER];
  const listener = typeof reader === 'function' ? reader : onData;
  const isAlone = reader && this.listenerCount('data') === 1 && this.listenerCount('data', listener) === 1;
  if (!isAlone || !this.readableFlowing || this.readableLength > 0) {
    return this.push(isBorrowed ? copyOf(bytes) : bytes);
  }
  if (typeof reader === 'function') reader(bytes);
  else reader.receive(isBorrowed && !reader.listener.borrowsInput ? copyOf(bytes) : bytes);
  return true;
});

/** As `stream.on('data', onBytes)`, for good, and for a reader that passes whatever it keeps through `keepable`. */
export function borrowReads(stream: Readable, onBytes: (bytes: Buffer) => void): void {
  const endPoint = (stream as Partial<OwnedSocket>)[OWNER];
  if (endPoint && !endPoint.reader) endPoint.reader = onBytes;
  stream.on('data', onBytes);
}

function onData(this: OwnedSocket, bytes: Buffer): void {
  this[OWNER].receive(bytes);
}

function onEnd(this: OwnedSocket): void {
  this[OWNER].isInputEnded = true;
  this[OWNER].listener.onEnd();
}

function onError(this: OwnedSocket, error: Error): void {
  this[OWNER].close(error);
}

function onClose(this: OwnedSocket): void {
  this[OWNER].listener.onClose(this[OWNER].failure);
}
