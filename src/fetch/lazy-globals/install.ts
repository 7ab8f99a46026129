import { originalGlobals } from '../original-globals.js';
import { delegate } from './delegate.js';
import { LazyRequest } from './request.js';
import { LazyResponse } from './response.js';

let isInstalled = false;

/** Replaces the globals, once. `Request` and `fetch` stay the real ones, but learn to take a LazyRequest as input. */
export function installLazyGlobals(): void {
  if (isInstalled) return;
  isInstalled = true;
  const native = originalGlobals();
  delegate(LazyRequest.prototype, native.Request.prototype, LazyRequest.unwrap);
  delegate(LazyResponse.prototype, native.Response.prototype, LazyResponse.toReal);
  // For `redirect`, `error` and the name.
  Object.setPrototypeOf(LazyResponse, native.Response);
  Reflect.deleteProperty(LazyResponse, 'name');

  const Request: typeof native.Request = new Proxy(native.Request, {
    construct: (target, args, type) =>
      Reflect.construct(target, args.map(LazyRequest.unwrap), type === Request ? target : type),
  });
  // So that `new request.constructor(request)` works.
  Object.defineProperty(LazyRequest.prototype, 'constructor', { value: Request });
  // As it is now: something may have wrapped it since, to trace its calls.
  const fetch = new Proxy(globalThis.fetch, {
    apply: (target, self, args) => Reflect.apply(target, self, args.map(LazyRequest.unwrap)),
  });
  Object.assign(globalThis, { Request, Response: LazyResponse, fetch });
}
