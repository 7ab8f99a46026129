import { EventEmitter } from 'node:events';
import { checkValue, is } from '../../base/options.js';
import { HttpClient } from '../../client/index.js';
import { ActiveCalls } from './active-calls.js';
import { type DispatchHandler, isModern } from './handler.js';
import { InterceptedLegacyAdapter } from './legacy-handler.js';
import type { DispatchOptions } from './options.js';

/** Whatever the installed types of `fetch` take as a dispatcher. It has `dispatch`, `compose`, `close` and `destroy`. */
export type FetchDispatcher = RequestInit extends { dispatcher?: infer Dispatcher } ? NonNullable<Dispatcher> : object;

type Dispatch = (options: DispatchOptions, handler: DispatchHandler) => boolean;
type Interceptor = (next: Dispatch) => Dispatch;
type Done = (error: null, result: null) => void;

export const CLIENT_RULE = is.rule('an HttpClient', (value) => value instanceof HttpClient);

/** undici's `WebSocket` takes its limits from the dispatcher. These are the defaults of undici's own. */
const WEB_SOCKET_OPTIONS = Object.freeze({ maxFragments: 131_072, maxPayloadSize: 128 * 1024 * 1024 });

/**
 * Lets `fetch` and undici send through `client`: its pools, protocols, proxies and leniency. Redirects and decoding
 * stay with the caller. Credentials are sent only if they were given for one origin, under `origins`.
 *
 * @example
 * const dispatcher = createDispatcher(new HttpClient({ pool: { maxConnections: 8 } }));
 * const response = await fetch('https://example.test/', { dispatcher });
 */
export function createDispatcher(client: HttpClient): FetchDispatcher {
  checkValue('The argument of createDispatcher', client, CLIENT_RULE);
  const calls = new ActiveCalls(client);
  return new Dispatcher(calls, (options, handler) => calls.start(options, handler)) as unknown as FetchDispatcher;
}

/** undici's `Dispatcher`. It emits no event: the client has a queue of its own, so there is never a `drain` to wait for. */
class Dispatcher extends EventEmitter {
  readonly dispatch: Dispatch;
  readonly webSocketOptions = WEB_SOCKET_OPTIONS;
  readonly #calls: ActiveCalls;

  constructor(calls: ActiveCalls, dispatch: Dispatch) {
    super();
    this.dispatch = dispatch;
    this.#calls = calls;
  }

  get closed(): boolean {
    return this.#calls.state !== 'open';
  }

  get destroyed(): boolean {
    return this.#calls.state === 'destroyed';
  }

  /** The last interceptor is the first to see a request. */
  compose(...interceptors: (Interceptor | null | undefined | Interceptor[])[]): Dispatcher {
    let { dispatch } = this;
    for (const interceptor of interceptors.flat()) {
      if (interceptor === null || interceptor === undefined) continue;
      checkValue('An interceptor', interceptor, is.function);
      const outer = interceptor(dispatch);
      checkValue('The result of an interceptor', outer, is.function);
      dispatch = (options, handler) =>
        outer(options, isModern(handler) ? handler : new InterceptedLegacyAdapter(handler));
    }
    return new Dispatcher(this.#calls, dispatch);
  }

  close(callback?: Done): Promise<void> | undefined {
    return promiseOrCallback(this.#calls.close(), callback);
  }

  destroy(error?: Error | null | Done, callback?: Done): Promise<void> | undefined {
    if (typeof error === 'function') return this.destroy(null, error);
    return promiseOrCallback(this.#calls.destroy(error ?? undefined), callback);
  }
}

function promiseOrCallback(promise: Promise<void>, callback: Done | undefined): Promise<void> | undefined {
  if (callback === undefined) return promise;
  checkValue('The callback', callback, is.function);
  void promise.then(() => callback(null, null));
  return undefined;
}
