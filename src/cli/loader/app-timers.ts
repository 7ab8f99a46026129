import timers from 'node:timers';
import promises from 'node:timers/promises';
import { promisify } from 'node:util';
import { noop } from '../../base/callback.js';
import { WeakCollection } from '../weak-collection.js';

/** The timers of one version of an app. One that repeats would keep its version running, and in memory, for ever. */
export class VersionTimers {
  readonly #repeating = new WeakCollection<NodeJS.Timeout>();
  isClosed = false;

  /** A single timeout that is already pending still fires: it may hold work, such as a delayed write. */
  add(timer: NodeJS.Timeout, repeats: boolean): NodeJS.Timeout {
    if (this.isClosed) clearTimeout(timer);
    else if (repeats) this.#repeating.add(timer);
    return timer;
  }

  close(): void {
    this.isClosed = true;
    for (const timer of this.#repeating) clearTimeout(timer);
  }
}

type Callback = (...parameters: unknown[]) => void;
type SetTimer = (callback: Callback, delay?: number, ...parameters: unknown[]) => NodeJS.Timeout;

/** What an app's own modules get in place of Node's timers. */
export interface AppTimers {
  readonly setInterval: SetTimer;
  readonly setTimeout: SetTimer;
  /** `node:timers` and `node:timers/promises`, by specifier. */
  readonly modules: Readonly<Record<string, object>>;
}

/** The timeout callback that is running now. If it sets itself again, it is a loop. */
let runningCallback: Callback | undefined;

function tracked(callback: Callback): Callback {
  if (typeof callback !== 'function') return callback;
  return function (this: unknown, ...parameters) {
    runningCallback = callback;
    try {
      callback.apply(this, parameters);
    } finally {
      runningCallback = undefined;
    }
  };
}

function promiseTimers(owner: () => VersionTimers): typeof promises {
  return {
    ...promises,
    setTimeout: (...parameters) => (owner().isClosed ? new Promise<never>(noop) : promises.setTimeout(...parameters)),
    async *setInterval(...parameters) {
      const version = owner();
      for await (const value of promises.setInterval(...parameters)) {
        if (version.isClosed) return;
        yield value;
      }
    },
  };
}

/** @param owner The version that a timer belongs to, if it is set now. */
export function appTimers(owner: () => VersionTimers): AppTimers {
  const ownPromises = promiseTimers(owner);
  const own: Omit<AppTimers, 'modules'> = {
    setInterval: (...parameters) => owner().add(setInterval(...parameters), true),
    setTimeout: (callback, ...rest) =>
      owner().add(setTimeout(tracked(callback), ...rest), callback === runningCallback),
  };
  Object.defineProperty(own.setTimeout, promisify.custom, { value: ownPromises.setTimeout });
  const ownTimers = { ...timers, ...own, promises: ownPromises };
  const modules = {
    timers: ownTimers,
    'node:timers': ownTimers,
    'timers/promises': ownPromises,
    'node:timers/promises': ownPromises,
  };
  return { ...own, modules };
}
