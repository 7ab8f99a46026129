import { HttpMethod } from '../../../generated/http-method.js';
import { Http2ErrorCode } from '../../../generated/http2-error-code.js';
import { InvalidArgumentError } from '../../base/errors.js';
import type { RequestMetaData } from '../../http/meta-data.js';
import { Http2Error } from '../errors.js';
import { MAX_STREAM_ID } from '../frames/frame.js';
import { checkRequest } from '../message/head-encoder.js';
import type { SessionConfig } from '../options.js';
import { Http2Stream, type Http2StreamListener, type StreamServices } from './stream.js';

/** Until the peer says otherwise: the least that RFC 9113 section 6.5.2 recommends. */
const ASSUMED_STREAM_LIMIT = 100;
const REMEMBERED_RESETS = 1024;
const REMEMBERED_GAPS = 16;

/**
 * What became of a stream that is not open. Frames may still be on their way to an `ignored` one, which this side
 * reset or refused; a `skipped` id was passed over by the peer.
 */
export type AbsentStream = 'idle' | 'skipped' | 'ignored' | 'closed';

/** RFC 9113 section 8.4: a promised request is safe and cacheable, names its authority and has no content. */
export function isPushable({ method, authority, contentLength }: RequestMetaData): boolean {
  return (method === HttpMethod.GET || method === HttpMethod.HEAD) && authority !== undefined && !contentLength;
}

/** The streams of a session: their ids, their limits, and a bounded memory of how past ones ended. */
export class StreamTable {
  readonly open = new Map<number, Http2Stream>();
  opened = 0;
  localCount = 0;
  /** Closed streams of the peer that the application still works on. They count against its limit. */
  lingering = 0;
  /** The highest id that the peer has used, and the highest that the application was given. */
  lastRemoteId = 0;
  lastAcceptedId = 0;
  /** Streams of the peer above this are ignored, as our GOAWAY has said. */
  acceptsUpTo = MAX_STREAM_ID;
  isDraining = false;
  readonly #services: StreamServices;
  readonly #config: SessionConfig;
  #nextLocalId: number;
  #localIdsLeft: number;
  #resetIds: Set<number> | undefined;
  /** Any closed stream up to here may have been reset. */
  #forgottenUpTo = 0;
  #gaps: (readonly [after: number, before: number])[] | undefined;

  constructor(services: StreamServices, config: SessionConfig) {
    this.#services = services;
    this.#config = config;
    this.#nextLocalId = config.initialStreamId;
    this.#localIdsLeft = Math.min(config.maxTotalLocalStreams, Math.floor((MAX_STREAM_ID - this.#nextLocalId) / 2) + 1);
  }

  get remoteCount(): number {
    return this.open.size - this.localCount;
  }

  get maxLocal(): number {
    const { settings } = this.#services;
    const allowed = settings.hasRemote ? settings.remote.maxConcurrentStreams : ASSUMED_STREAM_LIMIT;
    return Math.min(allowed, this.#config.maxLocalStreams);
  }

  get canOpenLocal(): boolean {
    return !this.isDraining && this.#localIdsLeft > 0 && this.localCount < this.maxLocal;
  }

  isLocalId(id: number): boolean {
    return (id & 1) === (this.#config.initialStreamId & 1);
  }

  whatBecameOf(id: number): AbsentStream {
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

  openRemote(id: number, request: RequestMetaData): Http2Stream {
    this.lastAcceptedId = id;
    return this.#add(id, request);
  }

  openRequest(request: RequestMetaData, last: boolean, listener: Http2StreamListener | undefined): Http2Stream {
    const { sender, session, guard } = this.#services;
    checkRequest(request);
    if (!this.canOpenLocal) throw this.#refusal();
    const stream = this.#addLocal(request);
    if (listener) stream.listener = listener;
    sender.messages.request(stream.id, request, last);
    sender.flushSoon();
    guard.onStreamOpened();
    if (last) stream.onEndSent();
    if (this.#localIdsLeft === 0) session.goAway();
    return stream;
  }

  openPush(parent: Http2Stream, request: RequestMetaData): Http2Stream {
    const { sender, guard } = this.#services;
    checkRequest(request);
    const promised = {
      ...request,
      scheme: request.scheme ?? parent.request.scheme,
      authority: request.authority ?? parent.request.authority,
    };
    if (!isPushable(promised)) throw new InvalidArgumentError('A pushed request is a GET or HEAD with an authority');
    if (!promised.target.startsWith('/')) throw new InvalidArgumentError('The target of a push must begin with "/"');
    const stream = this.#addLocal(promised);
    sender.messages.request(parent.id, promised, false, stream.id);
    sender.flushSoon();
    guard.onStreamOpened();
    stream.onEndReceived();
    return stream;
  }

  remove(stream: Http2Stream): void {
    const { idle, sender } = this.#services;
    this.open.delete(stream.id);
    if (this.isLocalId(stream.id)) this.localCount--;
    if (stream.failure) sender.prune(this.open.size);
    if (this.open.size > 0) return;
    idle.touch();
    // A session that drains looks for its end after each flush.
    if (this.isDraining) sender.flushSoon();
  }

  sendReset(id: number, errorCode: number): void {
    const { sender } = this.#services;
    sender.frames.reset(id, errorCode);
    sender.flushSoon();
    this.ignore(id);
  }

  ignore(id: number): void {
    this.#resetIds ??= new Set();
    if (this.#resetIds.add(id).size <= REMEMBERED_RESETS) return;
    for (const each of this.#resetIds) this.#forgottenUpTo = Math.max(this.#forgottenUpTo, each);
    this.#resetIds = undefined;
  }

  #addLocal(request: RequestMetaData): Http2Stream {
    const id = this.#nextLocalId;
    this.#nextLocalId += 2;
    this.#localIdsLeft--;
    this.localCount++;
    return this.#add(id, request);
  }

  #add(id: number, request: RequestMetaData): Http2Stream {
    const stream = new Http2Stream(this.#services, id, request, this.#config.streamIdleTimeout);
    this.open.set(id, stream);
    this.opened++;
    return stream;
  }

  #refusal(): Http2Error {
    const message = this.isDraining
      ? 'The session opens no more streams. Use a new one'
      : `${this.localCount} streams are open, and maxLocalStreams is ${this.maxLocal}`;
    return new Http2Error('stream', Http2ErrorCode.REFUSED_STREAM, message, { isUnprocessed: true });
  }
}
