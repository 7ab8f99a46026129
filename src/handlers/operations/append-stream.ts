import { appendFile, appendFileSync, close, open } from 'node:fs';
import { Writable } from 'node:stream';
import { ExitSet } from '../../base/exit-set.js';

type Done = (error?: Error | null) => void;

/** The streams whose file is open. */
const streams = new ExitSet<AppendStream>('files', (stream) => stream.flushNow());

/** Appends text to a file. Unlike a `WriteStream`, it also writes what is still waiting when the process exits. */
export class AppendStream extends Writable {
  readonly #path: string | URL;
  #descriptor: number | undefined;
  /** Written to this stream, and not yet handed to the system. */
  #waiting = '';

  constructor(path: string | URL) {
    super();
    this.#path = path;
  }

  override write(text: string, done?: Done | BufferEncoding): boolean {
    this.#waiting += text;
    return super.write(text, done as Done);
  }

  flushNow(): void {
    try {
      appendFileSync(this.#descriptor as number, this.#take());
    } catch {
      // The process is exiting, and a full disk must not change its status.
    }
  }

  override _construct(done: Done): void {
    open(this.#path, 'a', (error, descriptor) => {
      if (error) return done(error);
      this.#descriptor = descriptor;
      streams.add(this);
      this.emit('open');
      done();
    });
  }

  override _writev(_chunks: unknown, done: Done): void {
    appendFile(this.#descriptor as number, this.#take(), done);
  }

  override _destroy(error: Error | null, done: Done): void {
    streams.delete(this);
    if (this.#descriptor === undefined) done(error);
    else close(this.#descriptor, (closeError) => done(error ?? closeError));
  }

  #take(): string {
    const text = this.#waiting;
    this.#waiting = '';
    return text;
  }
}
