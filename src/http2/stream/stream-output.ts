import { EMPTY_BYTES, toBuffer } from '../../base/bytes.js';
import type { Callback } from '../../base/callback.js';
import { Queue } from '../../base/queue.js';
import type { HttpFields } from '../../http/http-fields.js';
import type { RequestMetaData, ResponseMetaData } from '../../http/meta-data.js';
import { Completions } from '../../http/multiplex/completions.js';
import type { FloodGuard } from '../../http/multiplex/flood-guard.js';
import type { SendingHalf } from '../../http/multiplex/stream-parts.js';
import { NO_PRIORITY, type Priority, priorityOf } from '../../http/priority.js';
import { SchedulerEntry, type Sendable } from '../flow/scheduler.js';
import type { Sender } from '../flow/sender.js';
import { DEFAULT_MAX_FRAME_SIZE } from '../frames/frame.js';
import type { SettingsExchange } from '../settings.js';

/** The most content that a stream adds to a batch without queueing. */
const MAX_AT_ONCE = 64 * 1024;

interface SendingStream {
  readonly id: number;
  readonly request: RequestMetaData;
  readonly session: { readonly role: 'client' | 'server' };
  readonly failure: Error | undefined;
  touch(): void;
  onEndSent(): void;
}

export interface OutputContext {
  readonly settings: SettingsExchange;
  readonly sender: Sender;
  readonly guard: FloodGuard;
}

interface PendingWrite {
  bytes: Buffer;
  readonly last: boolean;
  readonly trailers: HttpFields | undefined;
  readonly callback: Callback | undefined;
}

/** The sending half of a stream: its window, and the content that waits for it. */
export class StreamOutput implements SendingHalf, Sendable {
  /** Granted less sent. The window is this and the peer's initial size, so it follows a change of that setting. */
  balance = 0;
  readonly #stream: SendingStream;
  readonly #context: OutputContext;
  #pending: Queue<PendingWrite> | undefined;
  /** Made when the stream first has to queue, so that only then is its Priority header parsed. */
  #entry: SchedulerEntry | undefined;

  constructor(stream: SendingStream, context: OutputContext) {
    this.#stream = stream;
    this.#context = context;
  }

  get window(): number {
    return this.#context.settings.remote.initialWindowSize + this.balance;
  }

  get isPending(): boolean {
    return this.#pending !== undefined && this.#pending.size > 0;
  }

  get mustWait(): boolean {
    return this.isPending || this.#context.sender.room <= 0;
  }

  awaitsTurnSince(time: number): boolean {
    return this.#entry?.isQueued === true && this.#context.sender.lastScheduledAt >= time;
  }

  writeHead(response: ResponseMetaData, last: boolean, callback: Callback | undefined): void {
    this.#context.sender.heads.response(this.#stream.id, response, last);
    this.#complete(false, callback);
  }

  write(content: string | Uint8Array, length: number, last: boolean, callback: Callback | undefined): void {
    if (!this.isPending && this.#writeAtOnce(content, length, last)) {
      this.#complete(last, callback);
    } else {
      this.#push({ bytes: toBuffer(content), last, trailers: undefined, callback });
    }
  }

  writeTrailers(trailers: HttpFields, callback: Callback | undefined): void {
    this.#push({ bytes: EMPTY_BYTES, last: true, trailers, callback });
  }

  whenWritten(callback: Callback): void {
    const { failure } = this.#stream;
    if (failure) this.#fail(callback, failure);
    else if (this.isPending) this.#push({ bytes: EMPTY_BYTES, last: false, trailers: undefined, callback });
    else this.#context.sender.whenWritten(callback);
  }

  /** Asks for a turn, if there is content and the stream's window has room. */
  wake(): void {
    if (!this.isPending || this.window <= 0) return;
    const { id, request, session } = this.#stream;
    // The header is about the response, so it does not order a client's uploads.
    this.#entry ??= new SchedulerEntry(this, id, session.role === 'server' ? priorityOf(request.fields) : NO_PRIORITY);
    this.#context.sender.enqueue(this.#entry);
  }

  /** Replaces what the request's Priority header says. */
  prioritize(priority: Priority): void {
    this.#entry ??= new SchedulerEntry(this, this.#stream.id, priority);
    this.#entry.priority = priority;
    if (this.#entry.isQueued) this.#context.sender.scheduler.put(this.#entry);
  }

  sendNext(): void {
    const { sender, guard } = this.#context;
    const write = this.#pending?.first;
    if (write === undefined) return;
    const { bytes } = write;
    const length = Math.min(bytes.length, this.window, sender.window, sender.quantum);
    if (length <= 0) return;
    const isWhole = length === bytes.length;
    sender.sendData(this.#stream.id, isWhole ? bytes : bytes.subarray(0, length), isWhole && write.last);
    guard.onDataSent(length, !isWhole);
    this.#spend(length);
    if (isWhole) {
      this.#pending?.shift();
      this.#complete(write.last, write.callback);
    } else {
      write.bytes = bytes.subarray(length);
    }
    this.#advance();
  }

  abort(error: Error): void {
    if (this.#entry) this.#context.sender.scheduler.remove(this.#entry);
    for (const { callback } of this.#pending?.drain() ?? []) if (callback) this.#fail(callback, error);
  }

  /** Never from inside the call that was given `callback`. */
  #fail(callback: Callback, error: Error): void {
    setImmediate(() => new Completions([callback]).failed(error));
  }

  /** The usual case: a modest write, with room for it everywhere. */
  #writeAtOnce(content: string | Uint8Array, length: number, last: boolean): boolean {
    const { sender, guard } = this.#context;
    if (length === 0 && !last) return true;
    const { room } = sender;
    const limit = Math.min(this.window, sender.window, room + DEFAULT_MAX_FRAME_SIZE, MAX_AT_ONCE);
    if (length > 0 && (length > limit || room <= 0 || sender.scheduler.isContended)) return false;
    const { id } = this.#stream;
    if (typeof content === 'string' && length <= DEFAULT_MAX_FRAME_SIZE) sender.frames.text(id, content, length, last);
    else sender.frames.content(id, typeof content === 'string' ? toBuffer(content) : content, last);
    guard.onDataSent(length, false);
    this.#spend(length);
    return true;
  }

  #push(write: PendingWrite): void {
    this.#pending ??= new Queue();
    this.#pending.push(write);
    this.#advance();
  }

  /** Sends what needs no window, and asks for a turn for the rest. */
  #advance(): void {
    const { sender } = this.#context;
    for (let write = this.#pending?.first; write?.bytes.length === 0; write = this.#pending?.first) {
      this.#pending?.shift();
      if (write.trailers) sender.heads.trailers(this.#stream.id, write.trailers);
      else if (write.last) sender.frames.data(this.#stream.id, EMPTY_BYTES, true);
      this.#complete(write.last, write.callback);
    }
    this.wake();
  }

  #spend(length: number): void {
    this.balance -= length;
    this.#context.sender.window -= length;
    this.#stream.touch();
  }

  #complete(last: boolean, callback: Callback | undefined): void {
    const { sender } = this.#context;
    if (callback) sender.whenWritten(callback);
    else sender.flushSoon();
    if (last) this.#stream.onEndSent();
  }
}
