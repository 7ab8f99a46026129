import { type Expirable, monotonicNow, Timeout } from '../../base/timeout.js';

/** Each wake-up looks at every stream, so the more there are, the longer the pause between two. */
const STREAMS_PER_MILLISECOND = 100;

interface TimedStream {
  readonly idleTimeout: number;
  readonly activeAt: number;
  readonly isClosed: boolean;
  onIdleExpired(): void;
}

interface TimedStreams {
  readonly open: { readonly size: number; toList(): TimedStream[] };
}

/** The idle timeouts of a session and of all its streams, on one deadline. */
export class IdleTimeouts implements Expirable {
  /** When a frame last arrived or a stream last closed. */
  #activeAt = monotonicNow();
  /** The time of the read that is being parsed, which spares its streams a look at the clock each. */
  #readAt: number | undefined;
  #wakeAt = Number.POSITIVE_INFINITY;
  #isStopped = false;
  readonly #timeout = new Timeout(this);
  readonly #idleTimeout: number;
  readonly #streams: TimedStreams;
  readonly #onSessionIdle: () => void;

  constructor(idleTimeout: number, streams: TimedStreams, onSessionIdle: () => void) {
    this.#idleTimeout = idleTimeout || Number.POSITIVE_INFINITY;
    this.#streams = streams;
    this.#onSessionIdle = onSessionIdle;
    this.wakeBy(this.#activeAt + this.#idleTimeout);
  }

  now(): number {
    return this.#readAt ?? monotonicNow();
  }

  beginRead(): void {
    this.#readAt = monotonicNow();
  }

  endRead(): void {
    this.#readAt = undefined;
  }

  touch(): void {
    this.#activeAt = this.now();
  }

  wakeBy(deadline: number): void {
    if (deadline >= this.#wakeAt || this.#isStopped) return;
    this.#wakeAt = deadline;
    this.#timeout.schedule(
      Math.max(deadline - monotonicNow(), Math.ceil(this.#streams.open.size / STREAMS_PER_MILLISECOND), 1),
    );
  }

  stop(): void {
    this.#isStopped = true;
    this.#timeout.cancel();
  }

  onTimeout(): void {
    const now = monotonicNow();
    this.#wakeAt = Number.POSITIVE_INFINITY;
    for (const stream of this.#streams.open.toList()) {
      if (stream.idleTimeout === 0 || stream.isClosed) continue;
      if (stream.activeAt + stream.idleTimeout < now) stream.onIdleExpired();
      if (stream.idleTimeout !== 0 && !stream.isClosed) this.wakeBy(stream.activeAt + stream.idleTimeout);
    }
    if (this.#streams.open.size > 0) {
      this.#activeAt = now;
    } else if (this.#activeAt + this.#idleTimeout < now) {
      this.#activeAt = now;
      this.#onSessionIdle();
    }
    this.wakeBy(this.#activeAt + this.#idleTimeout);
  }
}
