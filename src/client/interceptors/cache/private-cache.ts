import { Buffer } from 'node:buffer';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { HttpHeader } from '../../../../generated/http-header.js';
import { HttpMethod } from '../../../../generated/http-method.js';
import { HttpVersion } from '../../../../generated/http-version.js';
import { noop } from '../../../base/callback.js';
import { checkOptions } from '../../../base/options.js';
import { HttpCache } from '../../../cache/http-cache.js';
import { type CacheReply, notCached } from '../../../cache/messages.js';
import { CACHE_RULES, type CacheOptions } from '../../../cache/options.js';
import { isSafeMethod } from '../../../constants/facts.js';
import { RequestReader } from '../../../http/caching/request-reader.js';
import { digestOf } from '../../../http/caching/variants.js';
import { ContentQueue } from '../../../http/content/content-queue.js';
import type { ContentSource } from '../../../http/content/content-source.js';
import type { HttpFields } from '../../../http/http-fields.js';
import type { ClientSettings, Settings } from '../../client-options.js';
import { headOf } from '../../exchange/request-head.js';
import { type ClientRequest, offersUpgrade } from '../../request/client-request.js';
import { enforceLimits, exceededLimit } from '../../request/request-limits.js';
import type { ClientResponse } from '../../response/client-response.js';
import { localResponse } from '../../response/fetch-response.js';
import type { SendRequest, TrustedInterceptor } from '../interceptor.js';
import { addedFieldsOf, identityOf } from './client-identity.js';
import { Lookup, type NetworkResponse } from './lookup.js';

const NO_PRODUCER = { onContentConsumed: noop, onContentAbandoned: noop };
/** Every so many hits, one waits for the event loop, or a caller that polls would keep timers and sockets from it. */
const HITS_PER_TURN = 32;
/** A program that closes after one request would never refresh its store, if a refresh had no time at all. */
const REFRESH_TIME_AT_CLOSE = 1000;
/** The client's own requests bound what it buffers. */
const FORM = {
  kind: 'private',
  namespace: { name: '@client' },
  staleIfUnreachable: 0,
  maxBufferedSize: Number.POSITIVE_INFINITY,
} as const;

/** The caller may change the bytes that it reads, so it gets a copy of what others read too. */
function copied(content: Uint8Array | ContentSource): ContentSource {
  if (content instanceof Uint8Array) {
    const queue = new ContentQueue(NO_PRODUCER);
    queue.push(Buffer.from(content));
    queue.end();
    return queue;
  }
  return {
    read() {
      const chunk = content.read();
      return chunk && { bytes: Buffer.from(chunk.bytes), last: chunk.last };
    },
    demand: (callback) => content.demand(callback),
    fail: (error) => content.fail(error),
  };
}

/** The option `cache` of a client. It comes after all else that adds to a request, so that it sees every credential. */
export class PrivateCache {
  readonly engine: HttpCache<NetworkResponse>;
  readonly #settings: ClientSettings;
  readonly #reader: RequestReader;
  readonly #identities: ReadonlyMap<Settings, string>;
  #hits = 0;

  constructor(options: CacheOptions, settings: ClientSettings) {
    checkOptions('the cache of HttpClient', options, CACHE_RULES);
    this.engine = new HttpCache(FORM, options);
    this.#settings = settings;
    this.#reader = new RequestReader([...(settings.common.sensitiveNames ?? []), HttpHeader.HOST]);
    this.#identities = new Map(settings.all.map((each) => [each, identityOf(each)]));
    void this.engine.start();
  }

  /** The client waits for its requests, but nobody has asked for a refresh in the background. */
  onClosing(): void {
    setTimeout(() => this.engine.abortRefreshes(), REFRESH_TIME_AT_CLOSE).unref();
  }

  readonly intercept: TrustedInterceptor = (request, next) => {
    try {
      return this.#send(request, next);
    } catch (thrown) {
      return Promise.reject(thrown);
    }
  };

  #send(request: ClientRequest, next: SendRequest): Promise<ClientResponse> {
    const { method, options } = request;
    const isRetrieval = method === HttpMethod.GET || method === HttpMethod.HEAD;
    const isPlain = !(request.body || options.privateConnection || offersUpgrade(request));
    if (!isRetrieval || !isPlain || options.cache === 'no-store' || !request.target.startsWith('/')) {
      return this.#passOn(request, next);
    }
    const settings = this.#settings.for(request.origin);
    const { fields } = headOf(request, HttpVersion.HTTP_1_1, settings, undefined);
    const traits = this.#reader.read(fields);
    if (traits.directives.noStore || traits.isForOrigin) return this.#passOn(request, next);
    const exceeded = exceededLimit(request);
    if (exceeded) throw exceeded;
    if (options.cache === 'no-cache') traits.directives = { ...traits.directives, maxAge: 0 };
    const client = this.#identities.get(settings) as string;
    const own = traits.identity + traits.routing + addedFieldsOf(request);
    const lookup = new Lookup(
      request,
      next,
      fields,
      traits,
      own === '' ? client : digestOf(client + own),
      this.#identify,
    );
    const reply = this.engine.answer(lookup);
    if (reply instanceof Promise) return reply.then((ready) => toResponse(ready, request, settings));
    const response = toResponse(reply, request, settings);
    return ++this.#hits % HITS_PER_TURN === 0 ? nextTurn(response) : Promise.resolve(response);
  }

  readonly #identify = (fields: HttpFields): string => {
    const { identity, routing } = this.#reader.read(fields);
    return identity + routing;
  };

  #passOn(request: ClientRequest, next: SendRequest): Promise<ClientResponse> {
    if (request.options.cache === 'only-if-cached') throw notCached();
    if (isSafeMethod(request.method) || request.method === HttpMethod.CONNECT) return next(request);
    return next(request).then(async (response) => {
      await this.engine.invalidate(request.url, response.status, response.headers);
      return response;
    });
  }
}

function toResponse(reply: CacheReply<NetworkResponse>, request: ClientRequest, settings: Settings): ClientResponse {
  const { status, reason, fields, content, origin, arrived } = reply;
  const source = content === origin?.content ? undefined : copied(content);
  const head = { version: HttpVersion.HTTP_1_1, status, reason, fields, contentLength: undefined };
  const response = origin?.response ?? localResponse(head, request, source as ContentSource, settings);
  if (origin) response.passThroughCache(request, fields, source);
  if (content instanceof Uint8Array) {
    response.hasArrived = true;
    return response;
  }
  // The exchange does not know of the request's limits, since it may serve other requests too.
  const stopEnforcing = enforceLimits(request, 'its body', { abort: (error) => content.fail(error) });
  if (arrived) void arrived.then(stopEnforcing);
  else response.whenEnded(stopEnforcing);
  return response;
}
