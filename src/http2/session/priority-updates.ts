import { Http2FrameType } from '../../../generated/http2-frame-type.js';
import { FRAME_TABLE, type FrameInfo } from '../../../generated/http2-table.js';
import { type Priority, parsePriority } from '../../http/priority.js';
import { protocolError } from '../errors.js';
import { codecOf } from '../frames/codec.js';
import type { Http2ExtensionFrame } from '../frames/frame.js';
import type { StreamContext } from '../stream/stream.js';

/** Priorities that are kept for streams which have not opened yet. The oldest is forgotten first. */
const MAX_EARLY_UPDATES = 128;

const CODEC = codecOf<{ prioritizedStreamId: number; priorityFieldValue: string }>(
  FRAME_TABLE[Http2FrameType.PRIORITY_UPDATE] as FrameInfo,
);

/** Applies the PRIORITY_UPDATE frames that a session receives (RFC 9218 section 7.1). */
export class PriorityUpdates {
  readonly #context: StreamContext;
  readonly #early = new Map<number, Priority>();

  constructor(context: StreamContext) {
    this.#context = context;
  }

  /** Throws a connection error for a frame that breaks the rules. */
  receive(frame: Http2ExtensionFrame): void {
    const { session, streams } = this.#context;
    if (session.role === 'client') throw protocolError('A server cannot send PRIORITY_UPDATE');
    const { prioritizedStreamId: id, priorityFieldValue } = CODEC.decode(frame);
    const stream = streams.open.get(id);
    const isIdle = stream === undefined && streams.stateOfAbsent(id) === 'idle';
    if (id === 0 || (isIdle && streams.isLocalId(id))) throw protocolError(`PRIORITY_UPDATE cannot name stream ${id}`);
    const priority = parsePriority(priorityFieldValue);
    if (priority === undefined) return;
    stream?.output.prioritize(priority);
    if (isIdle && this.#early.set(id, priority).size > MAX_EARLY_UPDATES) {
      this.#early.delete(this.#early.keys().next().value as number);
    }
  }

  /** Gives a stream that has just opened the priority that came before it. */
  onOpened(id: number): void {
    const priority = this.#early.get(id);
    if (priority === undefined) return;
    this.#early.delete(id);
    this.#context.streams.open.get(id)?.output.prioritize(priority);
  }
}
