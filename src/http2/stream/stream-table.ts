import { Http2ErrorCode } from '../../../generated/http2-error-code.js';
import { HeldSlots } from '../../http/multiplex/held-slots.js';
import { OpenStreams } from '../../http/multiplex/open-streams.js';
import { Http2Error } from '../errors.js';
import type { Sender } from '../flow/sender.js';
import { MAX_STREAM_ID } from '../frames/frame.js';
import type { SessionLimits } from '../limits.js';
import type { SettingsExchange } from '../settings.js';

/** Until the peer says otherwise: the least that RFC 9113 section 6.5.2 recommends. */
const ASSUMED_STREAM_LIMIT = 100;
const REMEMBERED_RESETS = 1024;
const REMEMBERED_GAPS = 16;

/**
 * What became of a stream that is not open. Frames may still be on their way to an `ignored` one, which this side
 * reset or refused; a `skipped` id was skipped by the peer.
 */
export type AbsentStream = 'idle' | 'skipped' | 'ignored' | 'closed';

interface TableEntry {
  readonly id: number;
}

/** The streams of a session: their ids, their limits, and a bounded memory of how past ones ended. */
export class StreamTable<Stream extends TableEntry> {
  readonly open = new OpenStreams<Stream>();
  opened = 0;
  localCount = 0;
  /** Closed streams of the peer that the application still works on. They count against its limit. */
  readonly heldSlots = new HeldSlots();
  /** The highest id that the peer has used, and the highest that the application was given. */
  lastRemoteId = 0;
  lastAcceptedId = 0;
  /** Streams of the peer above this are ignored, as our GOAWAY has said. */
  acceptsUpTo = MAX_STREAM_ID;
  isDraining = false;
  readonly #settings: SettingsExchange;
  readonly #sender: Sender;
  readonly #config: SessionLimits;
  #nextLocalId: number;
  #localIdsLeft: number;
  #resetIds: Set<number> | undefined;
  /** Any closed stream up to here may have been reset. */
  #forgottenUpTo = 0;
  #gaps: (readonly [after: number, before: number])[] | undefined;

  constructor(config: SessionLimits, settings: SettingsExchange, sender: Sender) {
    this.#settings = settings;
    this.#sender = sender;
    this.#config = config;
    this.#nextLocalId = config.initialStreamId;
    this.#localIdsLeft = Math.min(config.maxTotalLocalStreams, Math.floor((MAX_STREAM_ID - this.#nextLocalId) / 2) + 1);
  }

  get remoteCount(): number {
    return this.open.size - this.localCount;
  }

  get maxLocal(): number {
    const settings = this.#settings;
    const allowed = settings.hasRemote ? settings.remote.maxConcurrentStreams : ASSUMED_STREAM_LIMIT;
    return Math.min(allowed, this.#config.maxLocalStreams);
  }

  get hasLocalIds(): boolean {
    return this.#localIdsLeft > 0;
  }

  get canOpenLocal(): boolean {
    return !this.isDraining && this.hasLocalIds && this.localCount < this.maxLocal;
  }

  isLocalId(id: number): boolean {
    return (id & 1) === (this.#config.initialStreamId & 1);
  }

  stateOfAbsent(id: number): AbsentStream {
    const isLocal = this.isLocalId(id);
    if (isLocal ? id >= this.#nextLocalId : id > this.lastRemoteId) return 'idle';
    if (id <= this.#forgottenUpTo || this.#resetIds?.has(id) || (!isLocal && id > this.acceptsUpTo)) return 'ignored';
    return !isLocal && this.#gaps?.some(([after, before]) => id > after && id < before) ? 'skipped' : 'closed';
  }

  /** RFC 9113 section 5.1.1: using an id closes the idle ones below it. */
  useRemoteId(id: number): void {
    if (id > this.lastRemoteId + 2)
      this.#gaps = [...(this.#gaps ?? []), [this.lastRemoteId, id] as const].slice(-REMEMBERED_GAPS);
    this.lastRemoteId = id;
  }

  /** The id for a stream that this side opens. Throws unless `canOpenLocal`. */
  takeLocalId(): number {
    if (!this.canOpenLocal) throw this.#refusal();
    const id = this.#nextLocalId;
    this.#nextLocalId += 2;
    this.#localIdsLeft--;
    return id;
  }

  add(stream: Stream): void {
    if (this.isLocalId(stream.id)) this.localCount++;
    else this.lastAcceptedId = stream.id;
    this.open.add(stream);
    this.opened++;
  }

  remove(stream: Stream): void {
    this.open.delete(stream);
    if (this.isLocalId(stream.id)) this.localCount--;
    // A session that drains looks for its end after each flush.
    if (this.isDraining && this.open.size === 0) this.#sender.flushSoon();
  }

  sendReset(id: number, errorCode: number): void {
    this.#sender.frames.reset(id, errorCode);
    this.#sender.flushSoon();
    this.ignore(id);
  }

  ignore(id: number): void {
    this.#resetIds ??= new Set();
    if (this.#resetIds.add(id).size <= REMEMBERED_RESETS) return;
    for (const each of this.#resetIds) this.#forgottenUpTo = Math.max(this.#forgottenUpTo, each);
    this.#resetIds = undefined;
  }

  #refusal(): Http2Error {
    const message = this.isDraining
      ? 'The session opens no more streams. Use a new one'
      : `${this.localCount} streams are open, and maxLocalStreams is ${this.maxLocal}`;
    return new Http2Error('stream', Http2ErrorCode.REFUSED_STREAM, message, { isUnprocessed: true });
  }
}
