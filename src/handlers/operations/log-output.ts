import { once } from 'node:events';
import type { Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { noop } from '../../base/callback.js';
import { PierheadError, toError } from '../../base/errors.js';
import type { Component } from '../../base/life-cycle.js';
import { AppendStream } from './append-stream.js';

/** Where the lines of a request log go. If it fails or falls behind, the server must go on. */
export abstract class LogOutput {
  readonly #maxBufferedSize: number;
  /** Kept until a later write succeeds. */
  #failure: Error | undefined;
  #isBehind = false;
  #isDropping = false;

  constructor(maxBufferedSize: number) {
    this.#maxBufferedSize = maxBufferedSize;
  }

  /** Throws once for each period in which lines are dropped. */
  write(line: string): void {
    const stream = this.stream();
    // It has to catch up in full, or every other line would begin a new period.
    this.#isBehind = stream.writableLength > (this.#isBehind ? 0 : this.#maxBufferedSize);
    const problem = this.#problemOf(stream);
    const cause = this.#failure;
    // Some streams, such as standard output, work again after an error.
    if (stream.writable && !this.#isBehind) stream.write(`${line}\n`, cause && this.#onRetried);
    const wasDropping = this.#isDropping;
    this.#isDropping = problem !== undefined;
    if (problem === undefined || wasDropping) return;
    throw new PierheadError('ERR_LOG_DROPPED', `The request log is dropping lines: ${problem}`, { cause });
  }

  dump(): string {
    return `log stream${this.#isDropping ? ' dropping' : ''}`;
  }

  /** The stream for the next line. Its errors must go to `onError`. */
  protected abstract stream(): Writable;

  protected readonly onError = (error: Error): void => {
    this.#failure = error;
  };

  readonly #onRetried = (error: Error | null | undefined): void => {
    if (!error) this.#failure = undefined;
  };

  #problemOf(stream: Writable): string | undefined {
    if (this.#failure) return this.#failure.message;
    if (!stream.writable) return 'its output is closed';
    return this.#isBehind
      ? `its output is more than maxBufferedSize (${this.#maxBufferedSize} bytes) behind`
      : undefined;
  }
}

/** A stream that belongs to the caller. */
export class LogStream extends LogOutput implements Component {
  readonly #stream: Writable;

  constructor(stream: Writable, maxBufferedSize: number) {
    super(maxBufferedSize);
    this.#stream = stream.on('error', this.onError);
  }

  start(): void {
    this.#stream.off('error', this.onError).on('error', this.onError);
  }

  /** Removes the listener, since the stream may outlive many logs. It stays while a write could still fail. */
  stop(): void {
    if (this.#stream.writableLength === 0) this.#stream.off('error', this.onError);
  }

  protected override stream(): Writable {
    return this.#stream;
  }
}

/** A file to append to. Node destroys a stream at its first error, so the next line opens the file again. */
export class LogFile extends LogOutput implements Component {
  readonly #path: string | URL;
  #stream: Writable | undefined;

  constructor(path: string | URL, maxBufferedSize: number) {
    super(maxBufferedSize);
    this.#path = path;
  }

  async start(): Promise<void> {
    await this.stop();
    await once(this.stream(), 'open').catch((thrown: unknown) => {
      const cause = toError(thrown);
      throw new PierheadError('ERR_LOG_FILE', `The request log cannot open its file: ${cause.message}`, { cause });
    });
  }

  async stop(): Promise<void> {
    const stream = this.#stream;
    this.#stream = undefined;
    if (stream?.writable) await finished(stream.end()).catch(noop);
  }

  protected override stream(): Writable {
    if (!this.#stream?.writable) this.#stream = new AppendStream(this.#path).on('error', this.onError);
    return this.#stream;
  }
}
