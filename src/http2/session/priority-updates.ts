import { Http2FrameType } from '../../../generated/http2-frame-type.js';
import { FRAME_TABLE, type FrameInfo } from '../../../generated/http2-table.js';
import { EarlyPriorities } from '../../http/multiplex/early-priorities.js';
import { parsePriority } from '../../http/priority.js';
import { protocolError } from '../errors.js';
import { codecOf } from '../frames/codec.js';
import type { Http2ExtensionFrame } from '../frames/frame.js';
import type { StreamContext } from '../stream/stream.js';

const CODEC = codecOf<{ prioritizedStreamId: number; priorityFieldValue: string }>(
  FRAME_TABLE[Http2FrameType.PRIORITY_UPDATE] as FrameInfo,
);

/** Applies the PRIORITY_UPDATE frames that a session receives (RFC 9218 section 7.1). */
export class PriorityUpdates {
  readonly #context: StreamContext;
  readonly #early = new EarlyPriorities();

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
    if (isIdle) this.#early.put(id, priority);
  }

  /** Gives a stream that has just opened the priority that came before it. */
  onOpened(id: number): void {
    const priority = this.#early.take(id);
    if (priority) this.#context.streams.open.get(id)?.output.prioritize(priority);
  }
}
