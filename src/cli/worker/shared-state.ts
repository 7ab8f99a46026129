import { setImmediate as nextTurn } from 'node:timers/promises';
import { PierheadError } from '../../base/errors.js';
import type { Component } from '../../base/life-cycle.js';
import { counters, MemoryCounter } from '../../handlers/guards/memory-counter.js';
import { MemoryStore } from '../../handlers/sessions/memory-store.js';
import type { SessionOwner } from '../../handlers/sessions/store.js';
import { stores } from '../../handlers/sessions/store-registry.js';
import type { Channel } from '../ipc/channel.js';
import type { SharedCall, SharedObject, SharedResult, SupervisorApi } from '../ipc/protocol.js';

const STORE_METHODS = ['load', 'create', 'update', 'updateIf', 'rename', 'delete'] as const;

/** Makes sessions and rate limits that are in memory use the supervisor's, which all workers and versions share. */
export function shareState(supervisor: Channel<SupervisorApi>): { finishLoading(): void } {
  const call = batched(supervisor);
  let isLoading = true;

  /** @param local Has checked the options. */
  function share<Local extends Component>(
    local: Local,
    methods: readonly (keyof Local & string)[],
    { kind, options }: Omit<SharedObject, 'name'>,
    owner: SessionOwner,
  ): Local {
    // A handler that a request makes and never starts is named by its turn, which is another's in another process.
    let hasStableName = isLoading;
    const forward =
      (method: keyof Local & string) =>
      (...parameters: unknown[]): unknown =>
        hasStableName
          ? call([JSON.stringify({ kind, name: owner.name, options }), method, parameters])
          : (local[method] as (...parameters: unknown[]) => unknown)(...parameters);
    return {
      ...(Object.fromEntries(methods.map((method) => [method, forward(method)])) as unknown as Local),
      start() {
        hasStableName = true;
      },
      dump: () => 'memory of the supervisor',
    };
  }

  stores.addBuiltIn({
    name: 'memory',
    create: (options, owner) => share(new MemoryStore(options), STORE_METHODS, { kind: 'sessions', options }, owner),
  });
  counters.create = (options, owner) => {
    const counter = share(new MemoryCounter(options), ['count'], { kind: 'rateLimit', options }, owner);
    // It is called with a function too, which cannot be sent.
    return { ...counter, count: (key, limit) => counter.count(key, limit) };
  };
  return {
    finishLoading() {
      isLoading = false;
    },
  };
}

/** Sends the calls of one turn of the event loop in one message, which costs far more than a call. */
function batched(supervisor: Channel<SupervisorApi>): (call: SharedCall) => Promise<unknown> {
  const calls: SharedCall[] = [];
  let results: Promise<SharedResult[]>;
  return async (call) => {
    const index = calls.push(call) - 1;
    if (index === 0) results = nextTurn().then(() => supervisor.call('callShared', calls.splice(0)));
    const result = (await results)[index] as SharedResult;
    if ('value' in result) return result.value;
    throw new PierheadError(result.code, result.message);
  };
}
