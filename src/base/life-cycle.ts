import { noop } from './callback.js';
import { type Dumpable, dumpTree } from './dump.js';
import { toError } from './errors.js';
import { Mutex } from './mutex.js';
import { notify } from './notify.js';
import { checkValue, is } from './options.js';

/** Where a `LifeCycle` stands. One that has failed or stopped can start again. */
export type LifeCycleState = 'stopped' | 'starting' | 'started' | 'stopping' | 'failed';

/** Is called after each change of state. `error` is given with `failed`. */
export type LifeCycleListener = (state: LifeCycleState, error: Error | undefined) => unknown;

/** Anything that a `LifeCycle` can manage. Each member is optional, so plain objects qualify. */
export interface Component {
  start?(): unknown;
  stop?(): unknown;
  dump?(): string;
}

const parents = new WeakMap<Component, LifeCycle>();

/** The component that last started `child`. */
export function parentOf(child: Component): LifeCycle | undefined {
  return parents.get(child);
}

/** The children that `parent` has at present. */
export let childrenOf: (parent: LifeCycle) => readonly Component[];

/**
 * A component with children, which start in order before it and stop in reverse after it. Calls to `start()` and
 * `stop()` run one at a time, and a stopped component can be started again.
 */
export class LifeCycle implements Dumpable {
  #state: LifeCycleState = 'stopped';
  #children: Component[] = [];
  readonly #listeners = new Set<{ readonly listener: LifeCycleListener }>();
  /** The running components that have this one as a child. It stops with the last of them. */
  readonly #users = new Set<LifeCycle>();
  readonly #mutex = new Mutex();

  static {
    childrenOf = (parent) => parent.#children;
  }

  constructor(children: Iterable<Component> = []) {
    this.#children = [...new Set(children)];
  }

  get state(): LifeCycleState {
    return this.#state;
  }

  /** If anything fails to start, what had started is stopped again and the failure is thrown. */
  start(): Promise<void> {
    return this.#mutex.run(async () => {
      if (this.#state === 'started') return;
      this.#enter('starting');
      const started: Component[] = [];
      try {
        for (const child of this.#children) {
          await this.#startChild(child);
          started.push(child);
        }
        await this.onStart();
        this.#enter('started');
      } catch (thrown) {
        await stopInReverse(started.map((child) => () => this.#stopChild(child))).catch(noop);
        this.#enter('failed', toError(thrown));
        throw thrown;
      }
    });
  }

  /** Every child is stopped even if one fails to; the first failure is then thrown. */
  stop(): Promise<void> {
    return this.#mutex.run(async () => {
      if (this.#state !== 'started') return;
      this.#enter('stopping');
      try {
        await stopInReverse([...this.#children.map((child) => () => this.#stopChild(child)), () => this.onStop()]);
        this.#enter('stopped');
      } catch (thrown) {
        this.#enter('failed', toError(thrown));
        throw thrown;
      }
    });
  }

  /**
   * `listener` is not awaited, and what it throws becomes a process warning.
   * @returns A function that removes it.
   */
  addLifeCycleListener(listener: LifeCycleListener): () => void {
    checkValue('A life-cycle listener', listener, is.function);
    const entry = { listener };
    this.#listeners.add(entry);
    return () => void this.#listeners.delete(entry);
  }

  dump(): string {
    const children = this.#children.map((child) => child.dump?.() ?? child.constructor.name);
    return dumpTree(`${this.describe()} ${this.#state}`, children);
  }

  /** Adopts `child`, and starts it if this component is running. */
  protected addChild(child: Component): Promise<void> {
    return this.#mutex.run(async () => {
      if (this.#children.includes(child)) return;
      if (this.#state === 'started') await this.#startChild(child);
      this.#children.push(child);
    });
  }

  /** Lets go of `child`, and stops it if this component is running. */
  protected removeChild(child: Component): Promise<void> {
    return this.#mutex.run(async () => {
      if (!this.#children.includes(child)) return;
      this.#children = this.#children.filter((each) => each !== child);
      if (this.#state === 'started') await this.#stopChild(child);
    });
  }

  /** Runs after the children have started. */
  protected onStart(): Promise<void> | void {}

  /** Runs before the children stop. */
  protected onStop(): Promise<void> | void {}

  /** The first line of `dump()`. */
  protected describe(): string {
    return this.constructor.name;
  }

  async #startChild(child: Component): Promise<void> {
    const users = child instanceof LifeCycle ? child.#users : undefined;
    parents.set(child, this);
    users?.add(this);
    try {
      await child.start?.();
    } catch (thrown) {
      users?.delete(this);
      throw thrown;
    }
  }

  #stopChild(child: Component): unknown {
    const users = child instanceof LifeCycle ? child.#users : undefined;
    users?.delete(this);
    return users?.size ? undefined : child.stop?.();
  }

  #enter(state: LifeCycleState, error?: Error): void {
    this.#state = state;
    for (const entry of [...this.#listeners]) notify(entry, 'listener', state, error);
  }
}

async function stopInReverse(stops: readonly (() => unknown)[]): Promise<void> {
  const failures: unknown[] = [];
  for (const stop of stops.toReversed()) {
    try {
      await stop();
    } catch (thrown) {
      failures.push(thrown);
    }
  }
  if (failures.length > 0) throw failures[0];
}

/** Those of `parts` that have a life cycle. A handler that is a plain function has none. */
export function componentsOf(...parts: (Component | ((...args: never[]) => unknown))[]): Component[] {
  return parts.filter((part): part is Component => typeof part !== 'function');
}
