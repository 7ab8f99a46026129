import { releaseBuffer } from '../../base/buffer-pool.js';
import { Callback, noop } from '../../base/callback.js';
import { TimeoutError } from '../../base/errors.js';
import { type Expirable, monotonicNow, Timeout } from '../../base/timeout.js';
import { Completions } from '../../http/multiplex/completions.js';
import { DEFAULT_MAX_FRAME_SIZE, DEFAULT_WINDOW, FRAME_HEADER_LENGTH } from '../frames/frame.js';
import { FrameGenerator } from '../frames/generator.js';
import type { SessionLimits } from '../limits.js';
import { HeadEncoder } from '../message/head-encoder.js';
import { Scheduler, type SchedulerEntry } from './scheduler.js';
import type { SessionOutput } from './session-output.js';

/** How much a server answers into a transport that takes nothing, before it stops reading requests. */
const MAX_BACKLOG = 256 * 1024;
/** Below this, copying content into the batch is cheaper than a write of many pieces. */
const MIN_UNCOPIED_LENGTH = 64 * 1024;
/** Up to here, a batch is cheaper to hand over as text. */
const MAX_TEXT_BATCH = 2048;
const MIN_PACED_BATCH = 32 * 1024;
/** In milliseconds. A batch that takes longer to leave is too large. */
const SLOW_BATCH = 50;

/** Batches a session's frames, and gives streams the transport and the session's window in the scheduler's order. */
export class Sender implements Callback, Expirable {
  readonly frames = new FrameGenerator();
  readonly heads = new HeadEncoder(this.frames);
  readonly scheduler = new Scheduler();
  /** The session's send window. */
  window = DEFAULT_WINDOW;
  bytesWritten = 0;
  /** When a stream that had to queue last got to send. */
  lastScheduledAt = 0;
  readonly #output: SessionOutput;
  readonly #config: SessionLimits;
  readonly #afterFlush: () => void;
  readonly #stall = new Timeout(this);
  #callbacks: Callback[] | undefined;
  #willFlush = false;
  /** Whether the transport has yet to take a batch, and how much has been added to it since. */
  #isBlocked = false;
  #backlog = 0;
  #isFinished = false;
  /** The part of the batch that the output has been given already. */
  #givenLength = 0;
  /** Nothing can overtake a batch, so where priorities matter its size follows the speed of the link. */
  #pacedLimit: number;
  #blockedAt = 0;

  constructor(output: SessionOutput, config: SessionLimits, afterFlush: () => void) {
    this.#output = output;
    this.#config = config;
    this.#afterFlush = afterFlush;
    this.#pacedLimit = Math.min(MIN_PACED_BATCH, config.writeThreshold);
  }

  /** How much content the batch still takes, give or take a frame. Other frames always may go in. */
  get room(): number {
    if (this.#isBlocked) return 0;
    return (this.scheduler.hasPriorities ? this.#pacedLimit : this.#config.writeThreshold) - this.#batchLength();
  }

  /** The content that one turn may send: a frame, or the rest of the batch if no other stream waits. */
  get quantum(): number {
    const frameCount = this.scheduler.isContended
      ? 1
      : Math.ceil(this.room / (FRAME_HEADER_LENGTH + DEFAULT_MAX_FRAME_SIZE));
    return frameCount * DEFAULT_MAX_FRAME_SIZE;
  }

  /** Whether reading has stopped until the peer takes what it was sent. */
  get hasPausedInput(): boolean {
    // Only one side may ever stop reading, or two that both write could wait for each other.
    return this.#backlog > MAX_BACKLOG && this.#config.role === 'server';
  }

  enqueue(entry: SchedulerEntry): void {
    if (entry.isQueued) return;
    this.scheduler.put(entry);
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

  /** Completes `callback` when the transport has taken the batch. */
  whenWritten(callback: Callback): void {
    this.#callbacks ??= [];
    this.#callbacks.push(callback);
    this.flushSoon();
  }

  /** Promises a call of `flush()`, so that none needs scheduling. */
  hold(): void {
    this.#willFlush = true;
    // Asked for now, so that the output leaves before an immediate that a handler sets after its write.
    this.#output.flushSoon();
  }

  flushSoon(): void {
    if (this.#willFlush) return;
    this.hold();
    process.nextTick(flushSender, this);
  }

  /** @param mayWait Whether a small batch that nobody waits for may leave with those of other connections, later in this turn. */
  flush(mayWait = false): void {
    this.#willFlush = true;
    const lengthBefore = this.#batchLength();
    while (this.scheduler.size > 0 && this.window > 0 && this.room > 0) this.scheduler.next()?.sendNext();
    if (this.#batchLength() > lengthBefore) this.lastScheduledAt = monotonicNow();
    this.#willFlush = false;
    const isAwaited = this.#callbacks !== undefined;
    this.#handOver();
    const hasMore = this.scheduler.size > 0 && this.window > 0;
    if (!this.#isBlocked && !this.#isFinished && (hasMore || this.#output.isCongested)) {
      this.#isBlocked = true;
      this.#blockedAt = monotonicNow();
      this.#stall.schedule(this.#config.writeTimeout);
      this.#output.whenWritten(this);
    }
    if (mayWait && !isAwaited && !this.#isBlocked) this.#output.flushSoon();
    else this.#output.flush();
    this.#afterFlush();
  }

  /** Hands over the last batch. Frames that are written later are dropped. */
  finish(): void {
    this.scheduler.clear();
    this.#handOver();
    this.#isFinished = true;
    this.#stall.cancel();
    this.#output.resume();
  }

  onWriteProgress(): void {
    if (this.#stall.isScheduled) this.#stall.schedule(this.#config.writeTimeout);
  }

  succeeded(): void {
    const wanted = monotonicNow() - this.#blockedAt > SLOW_BATCH ? MIN_PACED_BATCH : 2 * this.#pacedLimit;
    this.#pacedLimit = Math.min(wanted, this.#config.writeThreshold);
    this.#isBlocked = false;
    this.#stall.cancel();
    if (this.hasPausedInput) this.#output.resume();
    this.#backlog = 0;
    this.flush();
  }

  /** The transport's close follows, and ends the session. */
  failed(): void {}

  onTimeout(): void {
    const message = `The peer has stopped reading: writeTimeout is ${this.#config.writeTimeout} ms`;
    this.#output.close(new TimeoutError('ERR_IDLE_TIMEOUT', message));
  }

  #batchLength(): number {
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
    const { length, pooledBuffer } = writer;
    if (length <= MAX_TEXT_BATCH && this.#output.writeLatin1) this.#output.writeLatin1(writer.takeLatin1());
    else this.#output.writeBytes(writer.take());
    this.#countGiven(length);
    if (pooledBuffer) this.#output.whenWritten(Callback.from(() => releaseBuffer(pooledBuffer), noop));
  }

  #countGiven(length: number): void {
    this.bytesWritten += length;
    this.#givenLength += length;
    if (this.#isBlocked) this.#backlog += length;
    if (this.hasPausedInput) this.#output.pause();
  }
}

function flushSender(sender: Sender): void {
  sender.flush(true);
}
