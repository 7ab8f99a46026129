import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { noop } from '../../base/callback.js';
import { componentsOf, LifeCycle } from '../../base/life-cycle.js';
import { checkOptions, checkValue, is } from '../../base/options.js';
import { whenDeclined } from '../../base/results.js';
import { type CachePurging, HttpCache } from '../../cache/http-cache.js';
import type { CacheReply } from '../../cache/messages.js';
import { addLargeStores } from '../../cache/stores/large-stores.js';
import { isSafeMethod } from '../../constants/facts.js';
import { RequestReader, type RequestTraits } from '../../http/caching/request-reader.js';
import { digestOf } from '../../http/caching/variants.js';
import { HttpFields } from '../../http/http-fields.js';
import {
  type Handler,
  type HandlerFunction,
  type HandlerObject,
  type ServerRequest,
  type ServerResponse,
  toHandlerFunction,
} from '../../server/index.js';
import { StoreName } from '../store-name.js';
import { SHARED_CACHE_RULES, type SharedCacheOptions } from './options.js';
import { sendReply } from './send-reply.js';
import { type InnerResponse, Visit } from './visit.js';

/** A smaller body is no more than a connection buffers anyway. */
const MIN_COUNTED_SIZE = 64 * 1024;

/** A shared cache around a handler. Made by `cache()`. */
export class CacheHandler<Extra = unknown> extends LifeCycle implements HandlerObject<Extra>, CachePurging {
  readonly #cache: HttpCache<InnerResponse>;
  readonly #next: HandlerFunction<Extra>;
  readonly #reader: RequestReader;
  readonly #partition: SharedCacheOptions<Extra>['partition'];

  /** @internal */
  constructor(options: SharedCacheOptions<Extra>, next: Handler<Extra>) {
    checkOptions<SharedCacheOptions<never>>('cache', options, SHARED_CACHE_RULES);
    const handle = toHandlerFunction(next);
    const { name, maxBufferedSize = 128 * 1024 * 1024 } = options;
    const namespace = new StoreName('cache', 'server', name);
    const form = { kind: 'shared', namespace, staleIfUnreachable: 60_000, maxBufferedSize } as const;
    // A config file can only name a store.
    addLargeStores();
    const engine = new HttpCache<InnerResponse>(form, options);
    // The cache stops first, and so ends its requests to `next`.
    super([namespace, ...componentsOf(next), engine]);
    namespace.handler = this;
    this.#cache = engine;
    this.#next = handle;
    this.#reader = new RequestReader(options.sensitiveHeaders);
    this.#partition = options.partition;
  }

  readonly handle: HandlerFunction<Extra> = (request, response) => {
    const { method } = request;
    if (method !== HttpMethod.GET && method !== HttpMethod.HEAD) return this.#passOn(request, response, 'method');
    const traits = this.#reader.read(request.headers);
    if (traits.directives.noStore || traits.isForOrigin) return this.#passOn(request, response, 'request');
    // A status that is set already makes this an error page, which is not the response for the URL.
    const isPlain = !request.hasContent && response.status === HttpStatus.OK && request.path.startsWith('/');
    if (!isPlain || request.upgrades.length > 0) return this.#passOn(request, response, 'bypass');
    const visit = new Visit(request, response, this.#next, traits, this.#partitionOf(request, traits));
    const reply = this.#cache.answer(visit);
    if (!(reply instanceof Promise)) return this.#send(reply, request, response);
    return reply.then(
      (ready) => this.#send(ready, request, response),
      async (thrown: unknown) => {
        // This request counts as running for as long as the handler works on it.
        await visit.forwarded?.catch(noop);
        response.abort(thrown);
      },
    );
  };

  purge(url: string | URL): Promise<void> {
    return this.#cache.purge(url);
  }

  purgePrefix(prefix: string | URL): Promise<void> {
    return this.#cache.purgePrefix(prefix);
  }

  protected override describe(): string {
    return 'cache';
  }

  #partitionOf(request: ServerRequest & Extra, { routing }: RequestTraits): string {
    const given = this.#partition?.(request);
    const { contextPath } = request;
    if (given === undefined) return routing === '' ? contextPath : digestOf(JSON.stringify([contextPath, routing]));
    checkValue('The result of the partition function of cache', given, is.string);
    return digestOf(JSON.stringify([contextPath, routing, given]));
  }

  #send(reply: CacheReply<InnerResponse>, request: ServerRequest & Extra, response: ServerResponse): unknown {
    const { stored, content } = reply;
    if (stored && content instanceof Uint8Array && content.length > 0 && stored.body.length > MIN_COUNTED_SIZE) {
      const release = this.#cache.budget.hold(stored.head.id, stored.body);
      if (release === undefined) return this.#passOn(request, response, 'bypass');
      request.addCompletionListener(release);
    }
    return sendReply(reply, response);
  }

  /** Without the store. */
  #passOn(request: ServerRequest & Extra, response: ServerResponse, why: string): unknown {
    const member = this.#cache.replies.member(`fwd=${why}`);
    let isInForce = true;
    response.addCommitListener(({ headers }) => {
      if (!isInForce || member === undefined) return;
      headers.put(HttpHeader.CACHE_STATUS, [...headers.getAll(HttpHeader.CACHE_STATUS), member].join(', '));
    });
    if (!isSafeMethod(request.method)) this.#invalidateAfter(request, response);
    return whenDeclined(this.#next(request, response), () => {
      isInForce = false;
      return false;
    });
  }

  /** RFC 9111 section 4.4. A client that leaves before the head may have changed the resource all the same. */
  #invalidateAfter(request: ServerRequest, response: ServerResponse): void {
    const { url } = request;
    request.addCompletionListener(() => {
      if (response.sent().status === undefined) void this.#cache.invalidate(url, HttpStatus.OK, HttpFields.EMPTY);
    });
    response.addCommitListener(({ status, headers }) => void this.#cache.invalidate(url, status, headers));
  }
}

/**
 * Stores the responses of `next` that may be shared, and answers from them, by RFC 9111. Simultaneous misses make one
 * call of `next`. A response that depends on a login, a session or other credentials stays with its user.
 *
 * @example
 * cache({}, reverseProxy({ upstreams: ['http://10.0.0.1'] }));
 */
export function cache<Extra = unknown>(options: SharedCacheOptions<Extra>, next: Handler<Extra>): CacheHandler<Extra> {
  return new CacheHandler(options, next);
}
