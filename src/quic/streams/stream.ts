import { type Callback, noop } from '../../base/callback.js';
import { InvalidStateError } from '../../base/errors.js';
import { Link } from '../../base/linked-list.js';
import { checkValue } from '../../base/options.js';
import { NO_PRIORITY, type Priority } from '../../http/priority.js';
import type { QuicStream, QuicStreamListener, StreamKind } from '../api.js';
import { BYTES_RULE, COUNT_RULE, checkErrorCode, URGENCY_RULE } from '../arguments.js';
import type { ReceiveHalf } from './receive-half.js';
import type { Scheduler } from './scheduler.js';
import type { SendHalf } from './send-half.js';
import type { HalfOwner, StreamHost } from './stream-host.js';

/** The low bits of a stream id (RFC 9000 section 2.1). */
export const SERVER_BIT = 0x01;
export const UNIDIRECTIONAL_BIT = 0x02;

export interface StreamOwner extends StreamHost {
  readonly scheduler: Scheduler;
  onStreamDone(stream: Stream): void;
}

const NO_LISTENER: QuicStreamListener = { onData: noop, onReset: noop, onStopSending: noop, onClose: noop };

/** A stream, with the halves that its kind has. */
export class Stream implements QuicStream, HalfOwner {
  readonly id: number;
  readonly host: StreamOwner;
  listener = NO_LISTENER;
  sender: SendHalf | undefined;
  receiver: ReceiveHalf | undefined;
  priority = NO_PRIORITY;
  /** Its places in the scheduler. */
  readonly link: Link<Stream> = new Link(this);
  isExpedited = false;

  constructor(id: number, host: StreamOwner) {
    this.id = id;
    this.host = host;
  }

  get kind(): StreamKind {
    return this.id & UNIDIRECTIONAL_BIT ? 'unidirectional' : 'bidirectional';
  }

  get unsentBytes(): number {
    return this.sender?.unsentBytes ?? 0;
  }

  get isBlocked(): boolean {
    return this.unsentBytes > 0 && !this.sender?.isReady;
  }

  write(bytes: Uint8Array, sent?: Callback): void {
    checkValue('What is written to a QUIC stream', bytes, BYTES_RULE);
    this.#requireSender().write(bytes, sent);
  }

  end(sent?: Callback): void {
    this.#requireSender().end(sent);
  }

  release(count: number): void {
    checkValue('The count of bytes to release', count, COUNT_RULE);
    this.receiver?.release(count);
  }

  reset(errorCode: number): void {
    checkErrorCode(errorCode);
    if (!this.host.error) this.sender?.reset(errorCode);
  }

  stopSending(errorCode: number): void {
    checkErrorCode(errorCode);
    if (!this.host.error) this.receiver?.stop(errorCode);
  }

  setPriority(priority: Priority): void {
    checkValue('The urgency', priority.urgency, URGENCY_RULE);
    const wasScheduled = this.link.isLinked;
    this.host.scheduler.remove(this);
    // A copy, as the scheduler finds the stream by it.
    this.priority = { ...priority };
    if (wasScheduled) this.schedule();
  }

  schedule(): void {
    this.host.scheduler.schedule(this);
    this.host.wake();
  }

  expedite(): void {
    this.host.scheduler.expedite(this);
    this.host.wake();
  }

  onHalfDone(): void {
    if (this.sender?.isDone !== false && this.receiver?.isDone !== false) this.host.onStreamDone(this);
  }

  #requireSender(): SendHalf {
    if (!this.sender) throw new InvalidStateError(`Only the peer can send on stream ${this.id}`);
    return this.sender;
  }
}
