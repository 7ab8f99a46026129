import { performance } from 'node:perf_hooks';
import { runDetached } from './async-context.js';
import { Heap } from './heap.js';

/** Node fires a longer `setTimeout` at once. */
const MAX_TIMER_DELAY = 2 ** 31 - 1;

const waiting = new Heap<Timeout>((a, b) => a.wakeAt < b.wakeAt);
let timer: NodeJS.Timeout | undefined;
let timerAt = Number.POSITIVE_INFINITY;

/** Whole milliseconds on a clock that never goes back. */
export function monotonicNow(): number {
  return Math.floor(performance.now());
}

/** What a `Timeout` calls. An object rather than a function, so that a connection needs no closure for it. */
export interface Expirable {
  onTimeout(): void;
}

/**
 * A deadline on the one timer that the whole process shares. Pushing it back only writes a number, so it can be
 * done on every read. It does not keep the process alive, and it fires outside any request's async context.
 */
export class Timeout {
  /** For the heap: this timeout's place, and when it is next looked at. That may be before its deadline. */
  heapIndex = -1;
  wakeAt = 0;
  #deadline = 0;
  readonly #target: Expirable;

  constructor(target: Expirable) {
    this.#target = target;
  }

  get isScheduled(): boolean {
    return this.heapIndex >= 0;
  }

  /** Expires `delay` milliseconds from `now`, in place of any earlier deadline. 0 and Infinity mean never. */
  schedule(delay: number, now?: number): void {
    if (delay === 0 || delay === Number.POSITIVE_INFINITY) {
      this.cancel();
      return;
    }
    // The clock rounds down; one more millisecond keeps a timeout from firing early.
    this.#deadline = (now ?? monotonicNow()) + delay + 1;
    if (this.isScheduled && this.wakeAt <= this.#deadline) return;
    this.wakeAt = this.#deadline;
    waiting.put(this);
    if (this.wakeAt < timerAt) Timeout.#setTimer(this.wakeAt);
  }

  cancel(): void {
    waiting.remove(this);
  }

  static #setTimer(at: number): void {
    clearTimeout(timer);
    timerAt = at;
    const delay = Math.min(Math.max(at - monotonicNow(), 1), MAX_TIMER_DELAY);
    timer = runDetached(() => setTimeout(Timeout.#expireDue, delay).unref());
  }

  static #expireDue(): void {
    const now = monotonicNow();
    try {
      for (let due = waiting.top; due && due.wakeAt <= now; due = waiting.top) {
        if (due.#deadline > due.wakeAt) {
          due.wakeAt = due.#deadline;
          waiting.put(due);
        } else {
          waiting.remove(due);
          due.#target.onTimeout();
        }
      }
    } finally {
      timerAt = Number.POSITIVE_INFINITY;
      if (waiting.top) Timeout.#setTimer(waiting.top.wakeAt);
    }
  }
}
