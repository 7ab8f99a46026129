import type { Duplex } from 'node:stream';
import { asBuffer } from '../base/bytes.js';
import { flushRound, flushSoon } from '../io/flush-schedule.js';
import { nextTick } from './early-ticks.js';

/** Up to here, copying a write into the batch is cheaper than passing it on. */
const MAX_BATCH_LENGTH = 8 * 1024;

type WriteCallback = (error?: Error | null) => void;
type TextEncoding = 'utf8' | 'latin1';

let flushesAtExit = false;

/**
 * Gathers the small writes to a socket until the end of the turn, as an `EndPoint` does. The app holds the real
 * socket, so this wraps that object's `write`, and its ways of closing send the batch first. Large writes, and all
 * writes to a congested socket, pass through, so backpressure is the socket's own.
 */
export class BatchedWrites {
  readonly #socket: Duplex;
  readonly #write: Duplex['write'];
  readonly #limit: number;
  #text = '';
  #encoding: TextEncoding = 'latin1';
  #isStopped = false;

  constructor(socket: Duplex) {
    this.#socket = socket;
    this.#write = socket.write;
    this.#limit = Math.min(MAX_BATCH_LENGTH, socket.writableHighWaterMark - 1);
    socket.write = this.#onWrite.bind(this) as Duplex['write'];
    for (const name of ['end', 'destroy', 'resetAndDestroy']) this.#flushBefore(name);
    // `res.end(); process.exit()` delivers the response on node:http.
    if (!flushesAtExit) process.on('exit', flushRound);
    flushesAtExit = true;
  }

  flush(): void {
    const text = this.#text;
    this.#text = '';
    if (text !== '' && this.#socket.writable) this.#write.call(this.#socket, text, this.#encoding);
  }

  /** Later writes go straight to the socket. The wrappers stay, because the app may have wrapped them in turn. */
  stop(): void {
    this.flush();
    this.#isStopped = true;
  }

  #onWrite(data: unknown, encoding?: BufferEncoding | WriteCallback | null, callback?: WriteCallback | null): boolean {
    const socket = this.#socket;
    const mayBatch = !this.#isStopped && typeof encoding !== 'function' && socket.writable && !socket.writableLength;
    if (mayBatch && this.#add(data, encoding ?? 'utf8')) {
      if (typeof callback === 'function') nextTick(callback, null, undefined);
      return true;
    }
    this.flush();
    return this.#write.call(socket, data, encoding as BufferEncoding, callback as WriteCallback);
  }

  /** Returns false for data that does not fit the batch. */
  #add(data: unknown, encoding: BufferEncoding): boolean {
    const isText = typeof data === 'string';
    if (!(isText || data instanceof Uint8Array) || this.#text.length + data.length > this.#limit) return false;
    if (!isText) this.#append(asBuffer(data).toString('latin1'), 'latin1');
    else if (encoding === 'utf8' || encoding === 'latin1') this.#append(data, encoding);
    else return false;
    return true;
  }

  #append(text: string, encoding: TextEncoding): void {
    if (text === '') return;
    if (this.#text === '') {
      this.#text = text;
      this.#encoding = encoding;
      flushSoon(this);
    } else {
      this.#text = toLatin1(this.#text, this.#encoding) + toLatin1(text, encoding);
      this.#encoding = 'latin1';
    }
  }

  #flushBefore(name: string): void {
    const socket = this.#socket;
    const method: unknown = Reflect.get(socket, name);
    if (typeof method !== 'function') return;
    Reflect.set(socket, name, (...args: unknown[]) => {
      this.flush();
      return method.apply(socket, args);
    });
  }
}

/** One character for each byte. As many bytes as characters means ASCII, which needs no change. */
function toLatin1(text: string, encoding: TextEncoding): string {
  return encoding === 'latin1' || Buffer.byteLength(text) === text.length ? text : Buffer.from(text).toString('latin1');
}
