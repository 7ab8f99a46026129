/*
 * The states of a stream (RFC 9113 section 5.1), which fit HTTP/3's too. Each arrow is a method of `StreamState`.
 *
 *            sendPushPromise        ┌──────┐       receivePushPromise
 *          ┌────────────────────────┤ idle ├────────────────────────┐
 *          ▼                        └──┬───┘                        ▼
 *   reserved (local)                   │ sendHeaders         reserved (remote)
 *          │                           │ receiveHeaders             │
 *          │ sendHeaders               ▼             receiveHeaders │
 *          │      receiveEndStream  ┌──────┐  sendEndStream         │
 *          │     ┌──────────────────┤ open ├──────────────────┐     │
 *          ▼     ▼                  └──┬───┘                  ▼     ▼
 *   half-closed (remote)               │                  half-closed (local)
 *          │                           │ close                      │
 *          │ sendEndStream, close      ▼    receiveEndStream, close │
 *          │                       ┌────────┐                       │
 *          └──────────────────────▶│ closed │◀──────────────────────┘
 *                                  └────────┘
 *
 * `close` leads to "closed" from every state: a reset by either side, or the end of the session, causes it. After the
 * second END_STREAM it is a step of its own, so that the listener gets the last frame while the stream is still alive.
 */
enum Name {
  IDLE,
  RESERVED_LOCAL,
  RESERVED_REMOTE,
  OPEN,
  HALF_CLOSED_LOCAL,
  HALF_CLOSED_REMOTE,
  CLOSED,
}

const NAMES = [
  'idle',
  'reserved (local)',
  'reserved (remote)',
  'open',
  'half-closed (local)',
  'half-closed (remote)',
  'closed',
];

/** How far the message in one direction has come. A closed stream keeps this: a whole message stays readable. */
enum Progress {
  /** Interim responses leave a message here. */
  AWAITING_HEAD,
  CONTENT,
  /** Only for sending: the last write has been made, and waits for window or for its turn. */
  END_QUEUED,
  ENDED,
}

const PROGRESS_COUNT = Progress.ENDED + 1;

/** The state of a stream. It is immutable: each event returns the next state, from a table that is built once. */
export class StreamState {
  static readonly #ALL = NAMES.flatMap((_, name) =>
    Array.from(
      { length: PROGRESS_COUNT ** 2 },
      (_, index) => new StreamState(name, Math.floor(index / PROGRESS_COUNT), index % PROGRESS_COUNT),
    ),
  );

  static readonly IDLE = StreamState.#of(Name.IDLE, Progress.AWAITING_HEAD, Progress.AWAITING_HEAD);

  readonly #name: Name;
  readonly #sending: Progress;
  readonly #receiving: Progress;

  private constructor(name: Name, sending: Progress, receiving: Progress) {
    this.#name = name;
    this.#sending = sending;
    this.#receiving = receiving;
  }

  static #of(name: Name, sending: Progress, receiving: Progress): StreamState {
    return StreamState.#ALL[(name * PROGRESS_COUNT + sending) * PROGRESS_COUNT + receiving] as StreamState;
  }

  get isReservedLocal(): boolean {
    return this.#name === Name.RESERVED_LOCAL;
  }

  get isReservedRemote(): boolean {
    return this.#name === Name.RESERVED_REMOTE;
  }

  get isClosed(): boolean {
    return this.#name === Name.CLOSED;
  }

  get hasSentHead(): boolean {
    return this.#sending !== Progress.AWAITING_HEAD;
  }

  /** Whether the last write has been made, sent or not. */
  get hasQueuedEnd(): boolean {
    return this.#sending >= Progress.END_QUEUED;
  }

  get hasSentEnd(): boolean {
    return this.#sending === Progress.ENDED;
  }

  get hasReceivedHead(): boolean {
    return this.#receiving !== Progress.AWAITING_HEAD;
  }

  get hasReceivedEnd(): boolean {
    return this.#receiving === Progress.ENDED;
  }

  /** The promise holds the whole request, so nothing will be received. */
  sendPushPromise(): StreamState {
    return StreamState.#of(Name.RESERVED_LOCAL, Progress.AWAITING_HEAD, Progress.ENDED);
  }

  receivePushPromise(): StreamState {
    return StreamState.#of(Name.RESERVED_REMOTE, Progress.ENDED, Progress.AWAITING_HEAD);
  }

  /** A request, or a final response. */
  sendHeaders(): StreamState {
    const name = this.isReservedLocal ? Name.HALF_CLOSED_REMOTE : this.#move(Name.IDLE, Name.OPEN);
    return StreamState.#of(name, Progress.CONTENT, this.#receiving);
  }

  /** A request, or a final response. */
  receiveHeaders(): StreamState {
    const name = this.isReservedRemote ? Name.HALF_CLOSED_LOCAL : this.#move(Name.IDLE, Name.OPEN);
    return StreamState.#of(name, this.#sending, Progress.CONTENT);
  }

  /** The application has made its last write. The peer sees no change yet. */
  queueEndStream(): StreamState {
    return StreamState.#of(this.#name, Progress.END_QUEUED, this.#receiving);
  }

  sendEndStream(): StreamState {
    return StreamState.#of(this.#move(Name.OPEN, Name.HALF_CLOSED_LOCAL), Progress.ENDED, this.#receiving);
  }

  receiveEndStream(): StreamState {
    return StreamState.#of(this.#move(Name.OPEN, Name.HALF_CLOSED_REMOTE), this.#sending, Progress.ENDED);
  }

  close(): StreamState {
    return StreamState.#of(Name.CLOSED, this.#sending, this.#receiving);
  }

  toString(): string {
    return NAMES[this.#name] as string;
  }

  #move(from: Name, to: Name): Name {
    return this.#name === from ? to : this.#name;
  }
}
