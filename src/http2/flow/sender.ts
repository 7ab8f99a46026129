import { Callback, noop } from '../../base/callback.js';
import { TimeoutError, toError } from '../../base/errors.js';
import { Queue } from '../../base/queue.js';
import { type Expirable, monotonicNow, Timeout } from '../../base/timeout.js';
import { releaseSlab } from '../frames/buffer-pool.js';
import { DEFAULT_MAX_FRAME_SIZE, DEFAULT_WINDOW, FRAME_HEADER_LENGTH } from '../frames/frame.js';
import { FrameGenerator } from '../frames/generator.js';
import { MessageWriter } from '../message/head-encoder.js';
import type { SessionConfig } from '../options.js';
import type { SessionOutput } from './session-output.js';

/** How much a server answers into a transport that takes nothing, before it stops reading requests. */
const MAX_BACKLOG = 256 * 1024;
/** Below this, copying content into the batch is cheaper than a write of many pieces. */
const MIN_UNCOPIED_LENGTH = 64 * 1024;

/** A stream with content to send. */
export interface Sendable {
  isQueued: boolean;
  /** Writes up to `turnSize` if it can, and asks for another turn if it has more. */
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
  /** The part of the batch that the output has been given already. */
  #givenLength = 0;

  constructor(output: SessionOutput, config: SessionConfig, afterFlush: () => void) {
    this.#output = output;
    this.#config = config;
    this.#afterFlush = afterFlush;
  }

  /** How much content the batch still takes, give or take a frame. Other frames always may go in. */
  get room(): number {
    return this.#isBlocked ? 0 : this.#config.writeThreshold - this.#batchLength;
  }

  /** The content that one turn may send: a frame, or the rest of the batch if no other stream waits. */
  get turnSize(): number {
    const frameCount = this.#turns.size > 0 ? 1 : Math.ceil(this.room / (FRAME_HEADER_LENGTH + DEFAULT_MAX_FRAME_SIZE));
    return frameCount * DEFAULT_MAX_FRAME_SIZE;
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

  /** For a stream's turn. Long content is not copied, so `bytes` must stay as they are until `whenWritten`. */
  sendData(streamId: number, bytes: Buffer, endStream: boolean): void {
    if (bytes.length < MIN_UNCOPIED_LENGTH || this.#isFinished || !this.#output.gathersWrites) {
      this.frames.content(streamId, bytes, endStream);
      return;
    }
    if (this.frames.length > 0) this.#giveFrames();
    for (const piece of this.frames.contentPieces(streamId, bytes, endStream)) {
      this.#output.writePiece(piece);
      this.#countGiven(piece.length);
    }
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
    const lengthBefore = this.#batchLength;
    while (this.#turns.size > 0 && this.window > 0 && this.room > 0) {
      const stream = this.#turns.shift() as Sendable;
      if (!stream.isQueued) continue;
      stream.isQueued = false;
      stream.takeTurn();
    }
    if (this.#batchLength > lengthBefore) this.lastTurnAt = monotonicNow();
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

  get #batchLength(): number {
    return this.#givenLength + this.frames.length;
  }

  #handOver(): void {
    if (this.#isFinished) this.frames.writer.take();
    else if (this.frames.length > 0) this.#giveFrames();
    this.#givenLength = 0;
    if (this.#callbacks !== undefined) this.#output.whenWritten(new Completions(this.#callbacks));
    this.#callbacks = undefined;
  }

  #giveFrames(): void {
    const { writer } = this.frames;
    const { length, slab } = writer;
    this.#output.writeBytes(writer.take());
    this.#countGiven(length);
    if (slab) this.#output.whenWritten(Callback.from(() => releaseSlab(slab), noop));
  }

  #countGiven(length: number): void {
    this.bytesWritten += length;
    this.#givenLength += length;
    if (this.#isBlocked) this.#backlog += length;
    // Only one side may ever stop reading, or two that both write could wait for each other.
    if (this.#backlog > MAX_BACKLOG && this.#config.role === 'server') this.#output.pause();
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
