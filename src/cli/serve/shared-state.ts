import { type CounterOptions, MemoryCounter } from '../../handlers/guards/memory-counter.js';
import { MemoryStore } from '../../handlers/sessions/memory-store.js';
import type { SupervisorApi } from '../ipc/protocol.js';

type Methods = Record<string, (...parameters: unknown[]) => unknown>;

/** The memory stores and rate limits of all workers and versions. Each call runs to its end, and so is atomic. */
export class SharedState {
  readonly #objects = new Map<string, object>();

  call({ object, method, parameters }: Parameters<SupervisorApi['callShared']>[0]): unknown {
    const { kind, options } = object;
    const key = JSON.stringify(object);
    if (!this.#objects.has(key)) {
      this.#objects.set(
        key,
        kind === 'sessions' ? new MemoryStore(options) : new MemoryCounter(options as CounterOptions),
      );
    }
    return (this.#objects.get(key) as Methods)[method]?.(...parameters);
  }
}
