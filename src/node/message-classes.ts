import { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';

/** What Node passes to the constructor of a response. */
export interface ResponseOptions {
  readonly highWaterMark: number;
  readonly rejectNonStandardBodyWrites: boolean | undefined;
}

/** The constructors of `req` and `res`. */
export interface MessageClasses {
  readonly Request: new (socket: Duplex) => IncomingMessage;
  readonly Response: new (req: IncomingMessage, options?: ResponseOptions) => ServerResponse;
  /** Whether the app is known to read `req.headers` of nearly every request. */
  readonly readsHeaders?: boolean;
}

export const NODE_CLASSES = { Request: IncomingMessage, Response: ServerResponse } as unknown as MessageClasses;

const classesByListener = new WeakMap<object, MessageClasses>();

/**
 * The classes for messages that go to `listener` alone. Express gives each message its app's prototype, which makes
 * every later property access slow in V8. An object that already has that prototype stays fast.
 */
export function classesFor(listener: object): MessageClasses {
  let classes = classesByListener.get(listener);
  if (classes === undefined) {
    classes = isExpressApp(listener) ? withPrototypes(listener) : NODE_CLASSES;
    classesByListener.set(listener, classes);
  }
  return classes;
}

interface ExpressApp {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
}

export function isExpressApp(value: unknown): value is ExpressApp {
  if (typeof value !== 'function') return false;
  const { request, response } = value as Partial<ExpressApp>;
  return request instanceof IncomingMessage && response instanceof ServerResponse;
}

/** A `class` cannot take an existing object as its prototype, so these are plain constructor functions. */
function withPrototypes({ request, response }: ExpressApp): MessageClasses {
  function ExpressRequest(this: IncomingMessage, socket: Duplex): void {
    Reflect.apply(IncomingMessage, this, [socket]);
  }
  function ExpressResponse(this: ServerResponse, req: IncomingMessage, options?: ResponseOptions): void {
    Reflect.apply(ServerResponse, this, [req, options]);
  }
  // V8 sizes an object by its chain of constructors. Without these links each message would be a slow dictionary.
  Object.setPrototypeOf(ExpressRequest, IncomingMessage);
  Object.setPrototypeOf(ExpressResponse, ServerResponse);
  ExpressRequest.prototype = request;
  ExpressResponse.prototype = response;
  return { Request: ExpressRequest, Response: ExpressResponse, readsHeaders: true } as unknown as MessageClasses;
}
