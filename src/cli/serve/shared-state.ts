import type { PierheadError } from '../../base/errors.js';
import { type CounterOptions, MemoryCounter } from '../../handlers/guards/memory-counter.js';
import { MemoryStore } from '../../handlers/sessions/memory-store.js';
import type { SharedCall, SharedObject, SharedResult } from '../ipc/protocol.js';

type Methods = Record<string, (...parameters: unknown[]) => unknown>;

/** The memory stores and rate limits of all workers and versions. Each call runs to its end, and so is atomic. */
export class SharedState {
  readonly #objects = new Map<string, object>();

  call([object, method, parameters]: SharedCall): SharedResult {
    try {
      if (!this.#objects.has(object)) this.#objects.set(object, create(object));
      return { value: (this.#objects.get(object) as Methods)[method]?.(...parameters) };
    } catch (thrown) {
      const { code, message } = thrown as PierheadError;
      return { code, message };
    }
  }
}

function create(json: string): object {
  const { kind, options }: SharedObject = JSON.parse(json, (_key, value) => value ?? Number.POSITIVE_INFINITY);
  return kind === 'sessions' ? new MemoryStore(options) : new MemoryCounter(options as CounterOptions);
}
