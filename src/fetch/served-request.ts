import { Body } from '../http/content/body.js';
import type { ServerRequest } from '../server/index.js';
import { abortCopies, canAbortCopies } from './copied-signals.js';
import { originalGlobals } from './original-globals.js';
import type { SizeLimitedContent } from './size-limited-content.js';

/** The methods of a Request that hold all of its content in memory. What one clone reads, the other keeps. */
const BUFFERING_METHODS = ['arrayBuffer', 'blob', 'bytes', 'clone', 'formData', 'json', 'text'];

/** What a Request is made from. */
export interface RequestSource {
  readonly request: ServerRequest;
  /** Fetch allows GET and HEAD none. */
  readonly content: SizeLimitedContent | undefined;
}

let ServedRequest: ReturnType<typeof defineClass> | undefined;

/**
 * Node's own Request, without headers. Its signal is the exchange's, and it tells its content when that is being
 * buffered. Reading `body` as a stream has no cap.
 *
 * @param substitute Takes the place of the content.
 */
export function servedRequest(url: string, source: RequestSource, substitute: Uint8Array | undefined): Request {
  ServedRequest ??= defineClass(originalGlobals().Request);
  const { request, content } = source;
  const body = substitute ?? (content && new Body(content).toWebStream());
  const signal = canAbortCopies() ? undefined : request.signal;
  const made = new ServedRequest(url, { method: request.method, signal, body, duplex: 'half' }, source);
  // This also keeps the Request alive, without which its copies would follow nothing.
  request.addFailureListener((error) => signal ?? abortCopies(made, error));
  return made;
}

function defineClass(Native: typeof Request): new (url: string, init: RequestInit, source: RequestSource) => Request {
  return class Request extends Native {
    readonly #source: RequestSource;

    constructor(url: string, init: RequestInit, source: RequestSource) {
      super(url, init);
      this.#source = source;
    }

    static {
      const define = (name: string, change: PropertyDescriptor): unknown =>
        Object.defineProperty(Request.prototype, name, {
          ...Object.getOwnPropertyDescriptor(Native.prototype, name),
          ...change,
        });
      define('constructor', { value: Native });
      define('signal', {
        get(this: Request) {
          // A Proxy of a Request has no private fields, and works on Node 20.
          return #source in this ? this.#source.request.signal : Reflect.get(Native.prototype, 'signal', this);
        },
      });
      for (const name of BUFFERING_METHODS) {
        const method: unknown = Reflect.get(Native.prototype, name);
        if (typeof method !== 'function') continue;
        define(name, {
          value(this: Request) {
            const content = #source in this ? this.#source.content : undefined;
            if (content) content.isBuffered = true;
            return method.call(this);
          },
        });
      }
    }
  };
}
