import { runDetached } from '../../base/async-context.js';
import { ignorable } from '../../base/callback.js';
import { PierheadError, toError } from '../../base/errors.js';
import { checkOptions, is } from '../../base/options.js';
import { Timeout } from '../../base/timeout.js';
import { ENDPOINTS_RULE, type EndpointInit } from './member.js';

/** A list of endpoints, perhaps with the milliseconds for which it holds. */
export type Discovered =
  readonly EndpointInit[] | { readonly endpoints: readonly EndpointInit[]; readonly ttl?: number | undefined };

/** Finds the present endpoints. `signal` aborts when the answer is no longer wanted. */
export type Discover = (signal: AbortSignal) => Discovered | Promise<Discovered>;

export interface DiscoveryListener {
  /** Throws if the list is unusable. */
  onFound(endpoints: readonly EndpointInit[]): void;
  onError(error: Error): void;
}

const TIME_LIMIT = 10_000;
const FIRST_RETRY_DELAY = 1000;

/** Asks for the endpoints again whenever the last answer expires, from `start` to `stop`. */
export class Discovery {
  /** Why the latest lookup failed, if it did. */
  error: Error | undefined;
  readonly #discover: Discover;
  readonly #interval: number;
  readonly #listener: DiscoveryListener;
  readonly #next = new Timeout({ onTimeout: () => void this.#lookUp() });
  #lookup: { readonly done: Promise<void>; readonly controller: AbortController } | undefined;
  #awaited: Promise<void> | undefined;
  #isStarted = false;
  #failures = 0;

  constructor(discover: Discover, interval: number, listener: DiscoveryListener) {
    this.#discover = discover;
    this.#interval = interval;
    this.#listener = listener;
  }

  start(): void {
    this.#isStarted = true;
    void this.#lookUp();
  }

  stop(): void {
    this.#isStarted = false;
    this.#next.cancel();
    // A client that closes lets its requests finish.
    if (this.#lookup?.done === this.#awaited) return;
    this.#lookup?.controller.abort(new Error('no client uses these upstreams'));
    this.#lookup = undefined;
  }

  /** Calls at the same time share one lookup. */
  refresh(): Promise<void> {
    this.#awaited = this.#lookUp();
    return this.#awaited;
  }

  #lookUp(): Promise<void> {
    if (this.#lookup === undefined) {
      const controller = new AbortController();
      this.#lookup = { controller, done: ignorable(runDetached(() => this.#run(controller))) };
    }
    return this.#lookup.done;
  }

  async #run(controller: AbortController): Promise<void> {
    const isCurrent = (): boolean => this.#lookup?.controller === controller;
    let delay = this.#interval;
    try {
      const found = await this.#ask(controller);
      const answer = (is.object.test(found) ? found : { endpoints: found }) as Exclude<Discovered, readonly unknown[]>;
      checkOptions('what discover returns', answer, { endpoints: is.required(ENDPOINTS_RULE), ttl: is.duration });
      // More often a registry that has lost its data than a service with no server.
      if (answer.endpoints.length === 0) throw new Error('it found no endpoint');
      this.#listener.onFound(answer.endpoints);
      this.error = undefined;
      this.#failures = 0;
      delay = answer.ttl ?? delay;
    } catch (thrown) {
      const cause = toError(thrown);
      const error = new PierheadError('ERR_DISCOVERY_FAILED', `Discovery failed: ${cause.message}`, { cause });
      if (isCurrent()) {
        this.error = error;
        delay = Math.min(FIRST_RETRY_DELAY * 2 ** this.#failures++, delay);
        this.#listener.onError(error);
      }
      throw error;
    } finally {
      if (isCurrent()) {
        this.#lookup = undefined;
        if (this.#isStarted) this.#next.schedule(Math.max(delay, 1));
      }
    }
  }

  /** A user's function may ignore the signal. */
  #ask(controller: AbortController): Promise<Discovered> {
    const { signal } = controller;
    const limit = new Timeout({ onTimeout: () => controller.abort(new Error(`no answer within ${TIME_LIMIT} ms`)) });
    limit.schedule(TIME_LIMIT);
    return new Promise<Discovered>((resolve, reject) => {
      signal.addEventListener('abort', () => reject(signal.reason));
      Promise.resolve(this.#discover(signal)).then(resolve, reject);
    }).finally(() => limit.cancel());
  }
}
