import type { Duplex } from 'node:stream';

type WriteCallback = (error?: Error | null) => void;

/**
 * Keeps a socket readable after a write has met the peer's reset.
 *
 * A server that refuses an upload often answers and closes at once, which resets the connection (RFC 9112 section
 * 9.6). Node destroys a socket as soon as a write fails, and the answer that the system has already received is lost.
 * So the failure is held back from the stream until reading has come to the end, which follows soon after a reset.
 *
 * This wraps `_write` and `_writev`, the methods through which every `Writable` reports a failed write.
 */
export class WriteFailureDelay {
  /** The failure that is being held back. */
  error: NodeJS.ErrnoException | undefined;
  readonly #socket: Duplex;
  readonly #write: Duplex['_write'];
  readonly #writev: Duplex['_writev'];

  constructor(socket: Duplex) {
    const { _write: write, _writev: writev } = socket;
    this.#socket = socket;
    this.#write = write;
    this.#writev = writev;
    socket._write = (chunk, encoding, done) => write.call(socket, chunk, encoding, this.#delaying(done));
    if (writev) socket._writev = (chunks, done) => writev.call(socket, chunks, this.#delaying(done));
  }

  /**
   * Whether the peer reset the connection without closing it first. The write took that error from the system, so
   * the end of input looks clean, though it is not.
   */
  get hidesReset(): boolean {
    return this.error?.code === 'ECONNRESET';
  }

  /** For a socket that goes to another owner. */
  remove(): void {
    this.#socket._write = this.#write;
    if (this.#writev) this.#socket._writev = this.#writev;
  }

  #delaying(done: WriteCallback): WriteCallback {
    return (error?: NodeJS.ErrnoException | null) => {
      const socket = this.#socket;
      const isReset = error?.code === 'ECONNRESET' || error?.code === 'EPIPE';
      if (!isReset || !socket.readable) return done(error);
      this.error = error;
      const report = (): void => {
        socket.off('end', report).off('close', report);
        done(error);
      };
      socket.on('end', report).on('close', report);
    };
  }
}
