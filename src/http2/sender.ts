import { Callback, noop } from '../base/callback.js';
import { TimeoutError, toError } from '../base/errors.js';
import { Queue } from '../base/queue.js';
import { type Expirable, monotonicNow, Timeout } from '../base/timeout.js';
import { DEFAULT_WINDOW } from './frames/frame.js';
import { FrameGenerator } from './frames/generator.js';
import { MessageWriter } from './message-writer.js';
import type { SessionConfig } from './options.js';
import type { SessionOutput } from './output.js';
import { releaseSlab } from './slabs.js';

/** How much a server answers into a transport that takes nothing, before it stops reading requests. */
const MAX_BACKLOG = 256 * 1024;

/** A stream with content to send. */
export interface Sendable {
  isQueued: boolean;
  /** Writes one frame if it can, and asks for another turn if it has more. */
  takeTurn(): void;
}

/** Batches a session's frames, and shares the transport and the session's window between streams by turns. */
export class Sender implements Callback, Expirable {
  readonly frames = new FrameGenerator();
  readonly messages = new MessageWriter(this.frames);
  /** The session's send window. */
  window = DEFAULT_WINDOW;
  bytesWritten = 0;
  /** When a stream that had to queue last got to send. */
  lastTurnAt = 0;
  readonly #output: SessionOutput;
  readonly #config: SessionConfig;
  readonly #afterFlush: () => void;
  readonly #turns = new Queue<Sendable>();
  readonly #stall = new Timeout(this);
  #callbacks: Callback[] | undefined;
  #willFlush = false;
  /** Whether the transport has yet to take a batch, and how much has been added to it since. */
  #isBlocked = false;
  #backlog = 0;
  #isFinished = false;

  constructor(output: SessionOutput, config: SessionConfig, afterFlush: () => void) {
    this.#output = output;
    this.#config = config;
    this.#afterFlush = afterFlush;
  }

  /** How much content the batch still takes, give or take a frame. Other frames always may go in. */
  get room(): number {
    return this.#isBlocked ? 0 : this.#config.writeThreshold - this.frames.length;
  }

  /** How many streams wait for a turn. */
  get queueSize(): number {
    return this.#turns.size;
  }

  enqueue(stream: Sendable): void {
    if (stream.isQueued) return;
    stream.isQueued = true;
    this.#turns.push(stream);
    this.flushSoon();
  }

  /** Drops the turns of streams that were reset, which pile up while the peer keeps the session's window shut. */
  prune(openStreams: number): void {
    if (this.#turns.size <= 2 * openStreams + 32) return;
    for (const stream of this.#turns.drain()) if (stream.isQueued) this.#turns.push(stream);
  }

  /** Completes `callback` when the transport has taken the batch. */
  whenWritten(callback: Callback): void {
    this.#callbacks ??= [];
    this.#callbacks.push(callback);
    this.flushSoon();
  }

  /** Promises a call of `flush()`, so that none needs scheduling. */
  hold(): void {
    this.#willFlush = true;
  }

  flushSoon(): void {
    if (this.#willFlush) return;
    this.#willFlush = true;
    process.nextTick(flushSender, this);
  }

  flush(): void {
    this.#willFlush = true;
    const lengthBefore = this.frames.length;
    while (this.#turns.size > 0 && this.window > 0 && this.room > 0) {
      const stream = this.#turns.shift() as Sendable;
      if (!stream.isQueued) continue;
      stream.isQueued = false;
      stream.takeTurn();
    }
    if (this.frames.length > lengthBefore) this.lastTurnAt = monotonicNow();
    this.#willFlush = false;
    this.#handOver();
    const hasMore = this.#turns.size > 0 && this.window > 0;
    if (!this.#isBlocked && !this.#isFinished && (hasMore || this.#output.isCongested)) {
      this.#isBlocked = true;
      this.#stall.schedule(this.#config.writeTimeout);
      this.#output.whenWritten(this);
    }
    this.#output.flush();
    this.#afterFlush();
  }

  /** Hands over the last batch. Frames that are written later are dropped. */
  finish(): void {
    this.#turns.drain();
    this.#handOver();
    this.#isFinished = true;
    this.#stall.cancel();
    this.#output.resume();
  }

  onWriteProgress(): void {
    if (this.#stall.isScheduled) this.#stall.schedule(this.#config.writeTimeout);
  }

  succeeded(): void {
    this.#isBlocked = false;
    this.#stall.cancel();
    if (this.#backlog > MAX_BACKLOG) this.#output.resume();
    this.#backlog = 0;
    this.flush();
  }

  /** The transport's close follows, and ends the session. */
  failed(): void {}

  onTimeout(): void {
    const message = `The peer has stopped reading: writeTimeout is ${this.#config.writeTimeout} ms`;
    this.#output.close(new TimeoutError('ERR_IDLE_TIMEOUT', message));
  }

  #handOver(): void {
    const { writer } = this.frames;
    const { length, slab } = writer;
    if (this.#isFinished) {
      writer.take();
    } else if (length > 0) {
      this.bytesWritten += length;
      this.#output.writeBytes(writer.take());
      if (slab) this.#output.whenWritten(Callback.from(() => releaseSlab(slab), noop));
      if (this.#isBlocked) this.#backlog += length;
      // Only one side may ever stop reading, or two that both write could wait for each other.
      if (this.#backlog > MAX_BACKLOG && this.#config.role === 'server') this.#output.pause();
    }
    if (this.#callbacks !== undefined) this.#output.whenWritten(new Completions(this.#callbacks));
    this.#callbacks = undefined;
  }
}

function flushSender(sender: Sender): void {
  sender.flush();
}

/** For what is thrown by a listener or callback that has nothing left to fail. */
export function warn(thrown: unknown): void {
  process.emitWarning(toError(thrown));
}

/** Completes each callback, even if one throws. */
export class Completions implements Callback {
  readonly #callbacks: readonly Callback[];

  constructor(callbacks: readonly Callback[]) {
    this.#callbacks = callbacks;
  }

  succeeded(): void {
    this.failed(undefined);
  }

  failed(error: Error | undefined): void {
    for (const callback of this.#callbacks) {
      try {
        if (error) callback.failed(error);
        else callback.succeeded();
      } catch (thrown) {
        warn(thrown);
      }
    }
  }
}
