import { Http3ErrorCode } from '../../../generated/http3-error-code.js';
import { Http3FrameType } from '../../../generated/http3-frame-type.js';
import { FRAME_TABLE, type FrameInfo } from '../../../generated/http3-table.js';
import { copyOf } from '../../base/bytes.js';
import type { PayloadCodec } from '../../http/multiplex/payload-codec.js';
import { type Priority, parsePriority } from '../../http/priority.js';
import { connectionError, frameUnexpected, idError } from '../errors.js';
import { payloadCodecOf } from '../frames/codec.js';
import { type FrameListener, FrameParser, type Treatment } from '../frames/parser.js';
import { readSettings } from '../frames/settings-frame.js';
import type { Http3Settings } from '../settings.js';
import { isRequestStreamId } from '../stream/stream-table.js';
import type { SessionContext } from './context.js';
import { treatmentOf } from './frame-rules.js';
import type { CriticalStream } from './peer-streams.js';

export interface ControlListener {
  onSettings(settings: Http3Settings): void;
  onGoAway(id: number): void;
  onPriorityUpdate(streamId: number, priority: Priority): void;
}

const codecOf = <Fields>(type: Http3FrameType): PayloadCodec<Fields> =>
  payloadCodecOf(FRAME_TABLE.get(type) as FrameInfo);
const GOAWAY = codecOf<{ id: number }>(Http3FrameType.GOAWAY);
const MAX_PUSH_ID = codecOf<{ pushId: number }>(Http3FrameType.MAX_PUSH_ID);
const PRIORITY_UPDATE = codecOf<{ prioritizedStreamId: number; priorityFieldValue: string }>(
  Http3FrameType.PRIORITY_UPDATE,
);

/** Reads the peer's control stream (RFC 9114 section 6.2.1). */
export class ControlReader implements CriticalStream, FrameListener {
  readonly name = 'control';
  readonly #parser = new FrameParser(this);
  readonly #context: SessionContext;
  readonly #listener: ControlListener;
  #hasSettings = false;
  #goAwayId = Number.POSITIVE_INFINITY;
  #maxPushId = 0;

  constructor(context: SessionContext, listener: ControlListener) {
    this.#context = context;
    this.#listener = listener;
  }

  read(bytes: Buffer): void {
    this.#parser.parse(bytes, 0, bytes.length);
  }

  stop(): void {
    this.#parser.isPaused = true;
  }

  onFrameHeader(type: number, length: number): Treatment {
    this.#context.hooks.onReceived?.(type, undefined, length);
    if (type === Http3FrameType.SETTINGS && this.#hasSettings) throw frameUnexpected('SETTINGS can be sent only once');
    if (type !== Http3FrameType.SETTINGS && !this.#hasSettings) {
      throw connectionError(Http3ErrorCode.MISSING_SETTINGS, 'The control stream does not begin with SETTINGS');
    }
    this.#hasSettings = true;
    return treatmentOf(this.#context, type, undefined, length);
  }

  onPiece(): void {}

  onFrame(type: number, bytes: Buffer, start: number, end: number): void {
    const { hooks } = this.#context;
    const payload = bytes.subarray(start, end);
    const isHandled = hooks.handles(type);
    try {
      this.#apply(type, payload);
    } catch (thrown) {
      // A program that handles a type may give it another meaning, so then a frame that breaks RFC 9218 is its own.
      if (!isHandled) throw thrown;
    }
    if (isHandled) hooks.onExtension({ type, streamId: undefined, payload: copyOf(payload) });
  }

  #apply(type: number, payload: Buffer): void {
    switch (type) {
      case Http3FrameType.SETTINGS:
        this.#listener.onSettings(readSettings(payload));
        break;
      case Http3FrameType.GOAWAY:
        this.#onGoAway(GOAWAY.decode(payload).id);
        break;
      case Http3FrameType.MAX_PUSH_ID:
        this.#onMaxPushId(MAX_PUSH_ID.decode(payload).pushId);
        break;
      case Http3FrameType.PRIORITY_UPDATE:
        this.#onPriorityUpdate(payload);
        break;
      case Http3FrameType.PUSH_PRIORITY_UPDATE:
        this.#checkIsFromClient('PRIORITY_UPDATE');
        throw idError('PRIORITY_UPDATE names a push that was not promised');
      case Http3FrameType.CANCEL_PUSH:
        throw idError('CANCEL_PUSH names a push that was not promised');
    }
  }

  /** RFC 9114 section 5.2. */
  #onGoAway(id: number): void {
    const isValid = id <= this.#goAwayId && (this.#context.limits.role === 'server' || isRequestStreamId(id));
    if (!isValid) throw idError(`GOAWAY cannot name ${id}`);
    this.#goAwayId = id;
    this.#listener.onGoAway(id);
  }

  /** RFC 9114 section 7.2.7. */
  #onMaxPushId(id: number): void {
    this.#checkIsFromClient('MAX_PUSH_ID');
    if (id < this.#maxPushId) throw idError('MAX_PUSH_ID cannot fall');
    this.#maxPushId = id;
  }

  /** RFC 9218 section 7.2. */
  #onPriorityUpdate(payload: Buffer): void {
    this.#checkIsFromClient('PRIORITY_UPDATE');
    const { prioritizedStreamId: id, priorityFieldValue } = PRIORITY_UPDATE.decode(payload);
    if (!isRequestStreamId(id)) throw idError(`PRIORITY_UPDATE cannot name stream ${id}`);
    const priority = parsePriority(priorityFieldValue);
    if (priority) this.#listener.onPriorityUpdate(id, priority);
  }

  #checkIsFromClient(name: string): void {
    if (this.#context.limits.role === 'client') throw frameUnexpected(`A server cannot send ${name}`);
  }
}
