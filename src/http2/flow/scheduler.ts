import { Heap, type HeapItem } from '../../base/heap.js';
import { Link, LinkedList } from '../../base/linked-list.js';
import { NO_PRIORITY, type Priority } from '../../http/priority.js';
import { MAX_STREAM_ID } from '../frames/frame.js';

/** One turn in so many goes to the stream that has waited longest, so that none starves. */
const AGING_PERIOD = 16;

/** A stream with content to send. */
export interface Sendable {
  /** Writes up to the sender's `quantum` if it can, and asks for another turn if it has more. */
  sendNext(): void;
}

/** A stream's place in the scheduler. */
export class SchedulerEntry implements HeapItem {
  heapIndex = -1;
  /** Orders the streams of one urgency. */
  rank = 0;
  readonly link: Link<SchedulerEntry> = new Link(this);

  constructor(
    readonly stream: Sendable,
    readonly streamId: number,
    public priority: Priority,
  ) {}

  get isQueued(): boolean {
    return this.heapIndex >= 0;
  }
}

function isBefore(a: SchedulerEntry, b: SchedulerEntry): boolean {
  return (a.priority.urgency - b.priority.urgency || a.rank - b.rank) < 0;
}

/**
 * Decides which stream sends DATA next (RFC 9218 section 10). The most urgent go first. Among those, streams that are
 * not incremental go one after another in the order of their ids, and then the others take turns.
 */
export class Scheduler {
  /** Whether the peer has stated a priority for a stream that had to queue. */
  hasPriorities = false;
  readonly #byPriority = new Heap<SchedulerEntry>(isBefore);
  readonly #byAge = new LinkedList<SchedulerEntry>();
  #added = 0;
  #taken = 0;

  /** How many streams wait for a turn. */
  get size(): number {
    return this.#byAge.size;
  }

  /** Whether another stream waits. If so, a stream that has content must queue, and sends one frame for each turn. */
  get isContended(): boolean {
    return this.#byAge.size > 0;
  }

  /** Queues `entry`, or moves it after its priority has changed. */
  put(entry: SchedulerEntry): void {
    if (!entry.isQueued) this.#byAge.push(entry.link);
    entry.rank = entry.priority.incremental ? ++this.#added : entry.streamId - MAX_STREAM_ID;
    this.hasPriorities ||= entry.priority !== NO_PRIORITY;
    this.#byPriority.put(entry);
  }

  /** Takes the stream whose turn it is. */
  next(): Sendable | undefined {
    const entry = ++this.#taken % AGING_PERIOD === 0 ? this.#byAge.first?.item : this.#byPriority.top;
    if (entry) this.remove(entry);
    return entry?.stream;
  }

  remove(entry: SchedulerEntry): void {
    if (!entry.isQueued) return;
    this.#byPriority.remove(entry);
    this.#byAge.remove(entry.link);
  }

  clear(): void {
    for (const entry of this.#byAge.toArray()) this.remove(entry);
  }
}
