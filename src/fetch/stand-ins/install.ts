import { natives } from '../natives.js';
import { delegate } from './delegate.js';
import { RequestStandIn } from './request.js';
import { ResponseStandIn } from './response.js';

let isInstalled = false;

/** Replaces the globals, once. `Request` and `fetch` stay the real ones, but learn to take a stand-in as input. */
export function installStandIns(): void {
  if (isInstalled) return;
  isInstalled = true;
  const native = natives();
  delegate(RequestStandIn.prototype, native.Request.prototype, RequestStandIn.unwrap);
  delegate(ResponseStandIn.prototype, native.Response.prototype, ResponseStandIn.toReal);
  // For `redirect`, `error` and the name.
  Object.setPrototypeOf(ResponseStandIn, native.Response);
  Reflect.deleteProperty(ResponseStandIn, 'name');

  const Request: typeof native.Request = new Proxy(native.Request, {
    construct: (target, args, type) =>
      Reflect.construct(target, args.map(RequestStandIn.unwrap), type === Request ? target : type),
  });
  // So that `new request.constructor(request)` works.
  Object.defineProperty(RequestStandIn.prototype, 'constructor', { value: Request });
  // As it is now: something may have wrapped it since, to trace its calls.
  const fetch = new Proxy(globalThis.fetch, {
    apply: (target, self, args) => Reflect.apply(target, self, args.map(RequestStandIn.unwrap)),
  });
  Object.assign(globalThis, { Request, Response: ResponseStandIn, fetch });
}
