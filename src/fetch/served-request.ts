import { HttpMethod } from '../../generated/http-method.js';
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

type ServedRequestClass = new (url: string, init: RequestInit | undefined, source: RequestSource) => Request;

/** Node loads its class when that is first touched, so this waits for a request. */
let ServedRequest: ServedRequestClass | undefined;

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
  const { method } = request;
  // Node goes through every member that an init could have.
  const init = method === HttpMethod.GET && !signal ? undefined : { method, signal, body, duplex: 'half' as const };
  const made = new ServedRequest(url, init, source);
  // This also keeps the Request alive, without which its copies would follow nothing.
  request.addFailureListener((error) => signal ?? abortCopies(made, error));
  return made;
}

function defineClass(Native: typeof Request): ServedRequestClass {
  return class Request extends Native {
    readonly #source: RequestSource;

    constructor(url: string, init: RequestInit | undefined, source: RequestSource) {
      super(url, init);
      this.#source = source;
    }

    static {
      const native = Native.prototype;
      const define = (name: string, change: PropertyDescriptor): unknown =>
        Object.defineProperty(Request.prototype, name, { ...Object.getOwnPropertyDescriptor(native, name), ...change });
      // A Proxy of a Request has no private fields, and works up to Node 22.
      const sourceOf = (request: Request): RequestSource | undefined =>
        #source in request ? request.#source : undefined;
      define('constructor', { value: Native });
      define('signal', {
        get(this: Request) {
          return sourceOf(this)?.request.signal ?? Reflect.get(native, 'signal', this);
        },
      });
      for (const name of BUFFERING_METHODS) {
        const method: unknown = name === 'clone' ? cloneWithSignal : Reflect.get(native, name);
        if (typeof method !== 'function') continue;
        define(name, {
          value(this: Request) {
            const content = sourceOf(this)?.content;
            if (content) content.isBuffered = true;
            return method.call(this);
          },
        });
      }
    }
  };
}

/** Before Node 26, a clone follows only a signal that its original was given. */
function cloneWithSignal(this: Request): Request {
  const { Request } = originalGlobals();
  const { url, method, headers, body } = Request.prototype.clone.call(this);
  return new Request(url, { method, headers, body, duplex: 'half', signal: this.signal });
}
