import { TransportErrorCode, type TransportParameters } from '../../../generated/quic-table.js';
import { Callback } from '../../base/callback.js';
import { notify, warnOf } from '../../base/notify.js';
import { checkValue } from '../../base/options.js';
import { Queue } from '../../base/queue.js';
import { OpenStreams } from '../../http/multiplex/open-streams.js';
import type { QuicConnectionListener, Role, StreamKind } from '../api.js';
import { KIND_RULE } from '../arguments.js';
import { type QuicError, transportError } from '../errors.js';
import type { QuicOptions } from '../options.js';
import type { PacketBuilder } from '../packet/builder.js';
import { INITIAL_PARAMETERS } from '../transport-parameters.js';
import { ConnectionFlow } from './connection-flow.js';
import { ReceiveHalf } from './receive-half.js';
import { Scheduler } from './scheduler.js';
import { SendHalf } from './send-half.js';
import { SERVER_BIT, Stream, type StreamOwner, UNIDIRECTIONAL_BIT } from './stream.js';
import { StreamCounts } from './stream-counts.js';

export interface StreamSetOwner {
  readonly role: Role;
  readonly options: QuicOptions;
  readonly listener: QuicConnectionListener;
  wake(): void;
}

/** The streams of one connection. */
export class StreamSet implements StreamOwner {
  readonly flow: ConnectionFlow;
  readonly scheduler = new Scheduler();
  error: QuicError | undefined;
  readonly #owner: StreamSetOwner;
  readonly #localBit: number;
  readonly #streams = new OpenStreams<Stream>();
  readonly #bidirectional: StreamCounts;
  readonly #unidirectional: StreamCounts;
  #peer = INITIAL_PARAMETERS;
  /** What the application has yet to hear: writes that are over, and then streams that are. */
  readonly #completed = new Queue<Callback>();
  readonly #done = new Queue<Stream>();
  #isTornDown = false;

  constructor(owner: StreamSetOwner) {
    this.#owner = owner;
    this.#localBit = owner.role === 'server' ? SERVER_BIT : 0;
    this.flow = new ConnectionFlow(owner.options);
    this.#bidirectional = new StreamCounts('bidirectional', owner.options.maxBidirectionalStreams);
    this.#unidirectional = new StreamCounts('unidirectional', owner.options.maxUnidirectionalStreams);
  }

  get hasFrames(): boolean {
    const { scheduler, flow } = this;
    if (scheduler.hasExpedited || (scheduler.hasData && (flow.credit > 0 || flow.isNewlyBlocked))) return true;
    return flow.isUpdateDue || this.#bidirectional.hasFrames || this.#unidirectional.hasFrames;
  }

  setPeerParameters(peer: TransportParameters): void {
    this.#peer = peer;
    this.flow.sendLimit = peer.initialMaxData;
    this.#bidirectional.localLimit = peer.initialMaxStreamsBidi;
    this.#unidirectional.localLimit = peer.initialMaxStreamsUni;
  }

  available(kind: StreamKind): number {
    const { localLimit, localOpened } = this.#countsOf(kind);
    return localLimit - localOpened;
  }

  open(kind: StreamKind): Stream | undefined {
    const index = this.#countsOf(kind).takeLocal();
    if (index !== undefined)
      return this.#create(4 * index + this.#localBit + (kind === 'bidirectional' ? 0 : UNIDIRECTIONAL_BIT));
    this.wake();
    return undefined;
  }

  raiseLimit(kind: StreamKind, limit: number): void {
    const counts = this.#countsOf(kind);
    if (limit <= counts.localLimit) return;
    counts.localLimit = limit;
    this.#owner.listener.onStreamsAvailable();
  }

  /**
   * The stream that a frame is about, where the frame concerns our `half` of it. A new stream of the peer is opened,
   * with all before it. Returns `undefined` for one that has closed.
   */
  find(id: number, half: 'sender' | 'receiver'): Stream | undefined {
    const known = this.#streams.get(id);
    if (known?.[half]) return known;
    const type = id % 4;
    const index = (id - type) / 4;
    const isLocal = (type & SERVER_BIT) === this.#localBit;
    const counts = type & UNIDIRECTIONAL_BIT ? this.#unidirectional : this.#bidirectional;
    if (type & UNIDIRECTIONAL_BIT && isLocal !== (half === 'sender')) {
      throw transportError(TransportErrorCode.STREAM_STATE_ERROR, `Stream ${id} goes the other way`);
    }
    if (isLocal) {
      if (index < counts.localOpened) return undefined;
      throw transportError(TransportErrorCode.STREAM_STATE_ERROR, `Stream ${id} has not been opened`);
    }
    counts.checkRemote(index);
    let stream: Stream | undefined;
    while (counts.remoteOpened <= index && !this.error) {
      stream = this.#create(4 * counts.remoteOpened++ + type);
      this.#owner.listener.onStream(stream);
    }
    return this.error ? undefined : stream;
  }

  write(builder: PacketBuilder, rtt: number, now: number): void {
    this.flow.write(builder, this.scheduler.hasData, rtt, now);
    this.#bidirectional.write(builder);
    this.#unidirectional.write(builder);
    this.scheduler.write(builder, this.flow, rtt, now);
  }

  wake(): void {
    if (!this.#isTornDown) this.#owner.wake();
  }

  complete(callback: Callback, error?: Error): void {
    const outcome = error ? Callback.from(() => callback.failed(error)) : callback;
    // No poll follows the end of the connection.
    if (this.#isTornDown) queueMicrotask(() => outcome.succeeded());
    else this.#completed.push(outcome);
    this.wake();
  }

  onStreamDone(stream: Stream): void {
    this.#streams.delete(stream);
    this.scheduler.remove(stream);
    if ((stream.id & SERVER_BIT) !== this.#localBit) this.#countsOf(stream.kind).remoteClosed++;
    this.#done.push(stream);
    this.wake();
  }

  /** Runs the callbacks and listeners that are due. */
  report(): void {
    while (this.#completed.size > 0 || this.#done.size > 0) {
      if (this.#completed.size > 0) this.#completed.shift()?.succeeded();
      else this.#done.shift()?.listener.onClose();
    }
  }

  /** Ends every stream with `error`. */
  tearDown(error: QuicError): void {
    const open = this.#streams.toList();
    for (const stream of open) {
      this.#streams.delete(stream);
      this.scheduler.remove(stream);
      stream.sender?.abandon();
    }
    while (!this.#isTornDown) {
      try {
        this.report();
        this.#isTornDown = true;
      } catch (thrown) {
        warnOf('A listener of a QUIC stream', thrown);
      }
    }
    for (const stream of open) notify(stream.listener, 'onClose', error);
  }

  #countsOf(kind: StreamKind): StreamCounts {
    if (kind === 'bidirectional') return this.#bidirectional;
    checkValue('The kind of a stream', kind, KIND_RULE);
    return this.#unidirectional;
  }

  #create(id: number): Stream {
    const stream = new Stream(id, this);
    const peer = this.#peer;
    const isLocal = (id & SERVER_BIT) === this.#localBit;
    if (!(id & UNIDIRECTIONAL_BIT)) {
      stream.sender = new SendHalf(
        stream,
        isLocal ? peer.initialMaxStreamDataBidiRemote : peer.initialMaxStreamDataBidiLocal,
      );
    } else if (isLocal) stream.sender = new SendHalf(stream, peer.initialMaxStreamDataUni);
    if (!(id & UNIDIRECTIONAL_BIT && isLocal)) stream.receiver = new ReceiveHalf(stream, this.#owner.options);
    this.#streams.add(stream);
    return stream;
  }
}
