import { performance } from 'node:perf_hooks';
import { runDetached } from '../../../base/async-context.js';
import { ignorable } from '../../../base/callback.js';

/** In milliseconds. */
export interface ReloadTimes {
  /** An older copy is never used. */
  readonly maxAge: number;
  /** The least time between two loads that a request can force. */
  readonly cooldown: number;
}

/** A copy of what an issuer publishes. Requests share each load, and cannot cause more than one in each cooldown. */
export class RemoteDocument<Value> {
  readonly #fetch: () => Promise<Value>;
  readonly #times: ReloadTimes;
  #copy: { readonly value: Value; readonly loadedAt: number } | undefined;
  /** Until `cooldownEnd`, its outcome answers everyone who would load, and a failure too. */
  #lastLoad: Promise<Value> | undefined;
  #cooldownEnd = 0;

  constructor(fetch: () => Promise<Value>, times: ReloadTimes) {
    this.#fetch = fetch;
    this.#times = times;
  }

  /** The copy, unless it is too old. Half way there it is renewed in the background, so that no request waits. */
  current(): Value | undefined {
    if (!this.#copy) return undefined;
    const age = performance.now() - this.#copy.loadedAt;
    if (age >= this.#times.maxAge) return undefined;
    if (age >= this.#times.maxAge / 2) void this.reload();
    return this.#copy.value;
  }

  async get(): Promise<Value> {
    // This load starts no cooldown, so a key that is published just after it is still found at once.
    return this.current() ?? this.#load(0);
  }

  /** For a copy that lacks something. */
  reload(): Promise<Value> {
    return this.#load(this.#times.cooldown);
  }

  #load(cooldown: number): Promise<Value> {
    if (this.#lastLoad && performance.now() < this.#cooldownEnd) return this.#lastLoad;
    this.#cooldownEnd = Infinity;
    const onLoaded = (value: Value): Value => {
      this.#copy = { value, loadedAt: performance.now() };
      this.#cooldownEnd = this.#copy.loadedAt + cooldown;
      return value;
    };
    const onFailed = (error: unknown): never => {
      this.#cooldownEnd = performance.now() + this.#times.cooldown;
      throw error;
    };
    this.#lastLoad = runDetached(() => ignorable(this.#fetch().then(onLoaded, onFailed)));
    return this.#lastLoad;
  }
}
