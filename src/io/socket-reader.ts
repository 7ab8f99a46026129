import type { Duplex } from 'node:stream';
import { runDetached } from '../base/async-context.js';
import { ByteAccumulator, copyOf, toOwned } from '../base/bytes.js';
import { collectDeadBuffers } from './dead-buffers.js';
import { flushIfRoundIsFull } from './flush-schedule.js';
import { FULL_RECORD, sharedReads } from './shared-reads.js';

/** A paused reader goes on reading up to here, and so notices that the peer has gone. */
const MAX_READ_AHEAD = 16 * 1024;

export interface ReadListener {
  /**
   * `bytes` are borrowed: they are overwritten when this returns, so whatever is kept or given to a user's code goes
   * through `toOwned`. After a pause it is called only for the last bytes before `onEnd`.
   */
  onData(bytes: Buffer): void;
  /** The peer will send no more. It may still be reading. */
  onEnd(): void;
}

/** Lets all sockets share their event listeners, where closures would cost each idle connection memory. */
const READER = Symbol('reader');
const IS_SHARED = Symbol('isShared');
type ReadSocket = Duplex & { [READER]?: SocketReader | undefined; [IS_SHARED]?: boolean };

/** Passes what a stream receives to one listener, with backpressure. Anyone else who reads the stream gets copies. */
export class SocketReader {
  /** Whether the peer has closed its sending side, and the listener has had all that it sent. */
  isEnded = false;
  readonly #socket: ReadSocket;
  readonly #listener: ReadListener;
  /** One buffer, where the socket's stream would keep an object for each segment, however short. */
  #readAhead: ByteAccumulator | undefined;
  #isPaused = false;
  /** What has been told to stop: the stream, or the socket beneath it while reads skip the stream. */
  #stopped: 'stream' | 'socket' | undefined;
  #lastReadLength = 0;

  constructor(socket: Duplex, listener: ReadListener) {
    this.#socket = socket;
    this.#listener = listener;
    this.#socket[READER] = this;
    socket.on('data', onData).on('end', onEnd);
  }

  get hasReceived(): boolean {
    return this.#lastReadLength > 0;
  }

  /** Bytes that have been read from the system, and that the listener has not had. */
  get bufferedLength(): number {
    return (this.#readAhead?.length ?? 0) + this.#socket.readableLength;
  }

  /** Whether the system may hold input that has not been read: reading has stopped, or the last read was full. */
  get isBehind(): boolean {
    const { readableLength, readableHighWaterMark } = this.#socket;
    if (this.#stopped === 'socket' || readableLength >= readableHighWaterMark) return true;
    // A full read of a plain socket is as long as four records.
    return this.#lastReadLength > 0 && this.#lastReadLength % FULL_RECORD === 0;
  }

  /** Makes the socket read into the shared buffer, for good, if it can. */
  shareReads(): void {
    this.#socket[IS_SHARED] ||= share(this.#socket);
  }

  pause(): void {
    this.#isPaused = true;
    if (!this.#socket[IS_SHARED]) this.#stopStream();
  }

  resume(): void {
    if (!this.#isPaused) return;
    this.#isPaused = false;
    if (this.#readAhead === undefined && this.#stopped === undefined) return;
    // What was read meanwhile would be delivered in the caller's async context, and may belong to another request.
    runDetached(() => (this.#readAhead ? process.nextTick(() => this.#catchUp()) : this.#restart()));
  }

  /** Stops listening, and leaves the socket paused, with `unread` and then what was read ahead in front. */
  detach(unread: Uint8Array | undefined): void {
    const socket = this.#socket;
    const readAhead = this.#takeReadAhead();
    socket[READER] = undefined;
    socket.off('data', onData).off('end', onEnd).pause();
    if (readAhead) socket.unshift(toOwned(readAhead));
    if (unread?.length) socket.unshift(toOwned(unread));
    if (this.#stopped === 'socket') this.#restart();
    this.#stopped = undefined;
    // The pause would otherwise outlast the new owner's on('data').
    (socket as { readableFlowing: boolean | null }).readableFlowing = null;
  }

  /** Returns whether the socket may go on reading. */
  onSharedRead(bytes: Buffer): boolean {
    if (this.#receive(bytes)) return true;
    this.#stopped = 'socket';
    return false;
  }

  onStreamData(bytes: Buffer): void {
    if (!this.#receive(bytes)) this.#stopStream();
  }

  onStreamEnd(): void {
    // The socket may close next, so this cannot wait for `resume`.
    const last = this.#takeReadAhead();
    this.isEnded = true;
    if (last) this.#listener.onData(last);
    this.#listener.onEnd();
  }

  /** Returns whether there is room for more. */
  #receive(bytes: Buffer): boolean {
    this.#lastReadLength = bytes.length;
    collectDeadBuffers(bytes.length);
    if (this.#isPaused || this.#readAhead !== undefined) {
      this.#readAhead ??= new ByteAccumulator();
      this.#readAhead.append(bytes);
      return this.#readAhead.length < MAX_READ_AHEAD;
    }
    this.#listener.onData(bytes);
    flushIfRoundIsFull();
    return true;
  }

  #takeReadAhead(): Buffer | undefined {
    const bytes = this.#readAhead?.take();
    this.#readAhead = undefined;
    return bytes;
  }

  #catchUp(): void {
    if (this.#isPaused || this.#readAhead === undefined || this.#socket.destroyed) return;
    const bytes = this.#takeReadAhead() as Buffer;
    // First, since the listener may throw. Nothing is read before it has returned.
    this.#restart();
    this.#listener.onData(bytes);
  }

  #stopStream(): void {
    if (this.#stopped === 'socket') this.#restart();
    this.#stopped = 'stream';
    this.#socket.pause();
  }

  #restart(): void {
    const socket = this.#socket;
    if (this.#stopped === 'stream') socket.resume();
    else if (this.#stopped === 'socket' && !socket.destroyed) socket._read(0);
    this.#stopped = undefined;
  }
}

/** Skips the socket's stream when that would only pass the bytes on to the reader. */
const share = sharedReads(function (this: ReadSocket, bytes) {
  const reader = this[READER];
  const isAlone = this.listenerCount('data') === 1 && this.listenerCount('data', onData) === 1;
  if (reader && isAlone && this.readableFlowing && this.readableLength === 0) return reader.onSharedRead(bytes);
  return this.push(toOwned(bytes));
});

function onData(this: ReadSocket, bytes: Buffer): void {
  // The listener may change what it borrows, as WebSocket's unmasking does.
  this[READER]?.onStreamData(this.listenerCount('data') > 1 ? copyOf(bytes) : bytes);
}

function onEnd(this: ReadSocket): void {
  this[READER]?.onStreamEnd();
}
