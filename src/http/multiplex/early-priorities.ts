import type { Priority } from '../priority.js';

/** The oldest is forgotten first. */
const MAX_SIZE = 128;

/** What PRIORITY_UPDATE has said of streams that have not opened yet (RFC 9218 section 7). */
export class EarlyPriorities {
  #byStream: Map<number, Priority> | undefined;

  put(streamId: number, priority: Priority): void {
    this.#byStream ??= new Map();
    if (this.#byStream.set(streamId, priority).size <= MAX_SIZE) return;
    this.#byStream.delete(this.#byStream.keys().next().value as number);
  }

  take(streamId: number): Priority | undefined {
    const priority = this.#byStream?.get(streamId);
    if (priority) this.#byStream?.delete(streamId);
    return priority;
  }
}
