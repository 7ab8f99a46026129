import { inspect } from 'node:util';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { eitherSignal } from '../../base/abort-watch.js';
import { EMPTY_BYTES } from '../../base/bytes.js';
import { InvalidArgumentError, PierheadError, quote, toError } from '../../base/errors.js';
import { checkOptions } from '../../base/options.js';
import { monotonicNow } from '../../base/timeout.js';
import { isIdempotentMethod } from '../../constants/facts.js';
import type { HttpField } from '../../http/http-field.js';
import { HttpFields, type MutableHttpFields } from '../../http/http-fields.js';
import type { ClientResponse } from '../response/client-response.js';
import type { Member } from '../upstreams/member.js';
import type { Tries } from '../upstreams/tries.js';
import { givenContent, replacementType } from './body-kinds.js';
import { describesBody, describesBytes, withChanges } from './header-changes.js';
import { safeToLog } from './logged-options.js';
import { hostAndPort, type Location, locate, type Origin } from './origin.js';
import { type Query, withQuery } from './query.js';
import type { RequestContent } from './request-content.js';
import { withinLimits } from './request-limits.js';
import { CHANGE_RULES, type ClientRequestChanges, overlay, type RequestOptions } from './request-options.js';
import { isBoundToOrigin, type SensitiveNames } from './sensitive-headers.js';
import { basicCredentials, decodeUserInfo } from './user-info.js';

/** The options of a client that its requests read. */
export interface RequestDefaults {
  readonly timeout: number;
  readonly maxBodySize: number;
  readonly sensitiveNames: SensitiveNames;
  /** Whether the client has a `baseUrl` on another origin. */
  readonly isAwayFromBase: boolean;
}

/** The endpoint that a request goes to, and what goes before its target there. */
export interface Placement {
  readonly endpoint: Member;
  readonly prefix: string;
}

/** Makes a call again from its beginning, with changes, after `delay` milliseconds. */
export type RepeatCall = (changes: ClientRequestChanges, delay: number) => Promise<ClientResponse>;

const NO_CHANGES: ClientRequestChanges = Object.freeze({});

/**
 * A request as a client sends it. An interceptor changes its `headers` in place, and anything else through `with`.
 *
 * @example
 * const toVersion2: Interceptor = (request, next) => next(request.with({ url: `/v2${request.target}` }));
 */
export class ClientRequest {
  readonly origin: Origin;
  /** The path and query. */
  readonly target: string;
  readonly method: string;
  /** The caller's. The client adds its defaults, Host and the framing when it sends. */
  readonly headers: MutableHttpFields;
  /** `undefined` if it has none. */
  readonly body: RequestContent | undefined;
  /** What the caller set for this request, such as `signal`. The options of the client are not merged in. */
  readonly options: Readonly<Omit<RequestOptions, 'method' | 'target' | 'query' | 'headers' | 'body' | 'json'>>;
  /**
   * Whether a redirect or `with` has, or may have, led away from the origin that the caller or `baseUrl` named.
   * Credentials that were meant for that origin must not be added then.
   */
  readonly hasLeftOrigin: boolean;
  /** Whether the client made it, to check an endpoint of its upstreams. */
  readonly isHealthCheck: boolean = false;
  /** @internal When `timeout` passes, on the clock of `monotonicNow`. Every hop shares it. */
  deadline: number;
  /** @internal */
  readonly timeout: number;
  /** @internal */
  tries: Tries | undefined;
  /** @internal */
  placement: Placement | undefined;
  /** @internal Every hop shares it. */
  repeatCall: RepeatCall | undefined;
  /** @internal As the caller gave them, before any interceptor. */
  readonly givenHeaders: HttpFields;
  readonly #defaults: RequestDefaults;
  #original: ClientRequest | undefined;

  /** @internal `options` have been checked, and `headers` is taken over. */
  constructor(
    { origin, target, userInfo }: Location,
    method: string,
    headers: MutableHttpFields,
    body: RequestContent | undefined,
    options: RequestOptions,
    defaults: RequestDefaults,
    timeout: number,
    previous: ClientRequest | undefined,
  ) {
    if (body && method === HttpMethod.CONNECT) {
      throw new InvalidArgumentError('CONNECT has no body. Write to response.tunnel.');
    }
    if (userInfo !== undefined && !headers.contains(HttpHeader.AUTHORIZATION)) {
      headers.add(HttpHeader.AUTHORIZATION, basicCredentials(decodeUserInfo(userInfo)));
    }
    if (defaults.sensitiveNames) headers.hideFromLogs(defaults.sensitiveNames);
    this.origin = origin;
    this.target = target;
    this.method = method;
    this.headers = headers;
    this.givenHeaders = previous?.givenHeaders ?? headers;
    this.body = body;
    this.options = safeToLog(options, defaults.sensitiveNames !== undefined);
    this.#defaults = defaults;
    this.#original = previous?.original;
    const deadline = timeout > 0 ? monotonicNow() + timeout : Number.POSITIVE_INFINITY;
    const keepsDeadline = previous !== undefined && previous.deadline <= deadline;
    this.deadline = keepsDeadline ? previous.deadline : deadline;
    this.timeout = keepsDeadline ? previous.timeout : timeout;
    this.hasLeftOrigin = previous
      ? previous.hasLeftOrigin || previous.origin.href !== origin.href
      : options.mayBeRedirected === true || defaults.isAwayFromBase;
    this.repeatCall = previous?.repeatCall;
    if (previous?.origin.href !== origin.href) return;
    this.tries = previous.tries;
    this.placement = previous.placement;
  }

  /** @internal `options` have been checked. */
  static from(location: Location, options: RequestOptions, defaults: RequestDefaults): ClientRequest {
    const { method = HttpMethod.GET, timeout = defaults.timeout } = options;
    const headers = HttpFields.build(options.headers);
    const place = withParameters(withTarget(location, method, options.target), options.query);
    return new ClientRequest(place, method, headers, givenContent(options), options, defaults, timeout, undefined);
  }

  /** The request that the caller made. All redirects, retries and copies of one call have the same. */
  get original(): ClientRequest {
    return this.#original ?? this;
  }

  /** Without credentials or a fragment. */
  get url(): string {
    return this.target.startsWith('/') ? this.origin.href + this.target : this.origin.href;
  }

  /** @internal As `url`, without the zone of an IPv6 address, which means nothing to another host or to `URL`. */
  get absoluteTarget(): string {
    const { scheme, authority } = this.origin;
    return `${scheme}://${authority}${this.target.startsWith('/') ? this.target : ''}`;
  }

  /** Whether it can be sent (again). False once its body is a stream that has been read from. */
  get isReplayable(): boolean {
    return this.body?.isReplayable ?? true;
  }

  /** Whether sending it twice does no harm: the option `idempotent`, or else what its method is. */
  get isIdempotent(): boolean {
    return this.options.idempotent ?? isIdempotentMethod(this.method);
  }

  /** Milliseconds until its `timeout` passes; `Infinity` if it has none. */
  get timeLeft(): number {
    return Math.max(this.deadline - monotonicNow(), 0);
  }

  /**
   * A copy with changes, as part of the same call. A `url` on another origin drops Host, the sensitive headers and
   * `auth`, as a redirect does, unless `changes` gives them again.
   */
  with(changes: ClientRequestChanges = NO_CHANGES): ClientRequest {
    if (changes === NO_CHANGES) return this.copy(this.placement, HttpFields.build(this.headers));
    checkOptions('ClientRequest.with', changes, CHANGE_RULES);
    const { url, target, query, method = this.method, headers, body, json, signal, ...others } = changes;
    const place =
      url === undefined
        ? { origin: this.origin, target: target ?? this.target, userInfo: undefined }
        : withTarget(locate(this.#resolve(url), this.origin), method, target);
    const location = withParameters(place, query);
    const leavesOrigin = location.origin.href !== this.origin.href;
    const changesBody = body !== undefined || json !== undefined;
    const content = changesBody ? givenContent(changes) : this.body;
    const losesBody = changesBody && content === undefined;

    const isDropped = (field: HttpField): boolean =>
      (leavesOrigin && isBoundToOrigin(field, this.#defaults.sensitiveNames)) ||
      (losesBody ? describesBody(field) : changesBody && describesBytes(field));
    const kept = HttpFields.build(this.headers.list.filter((field) => !isDropped(field)));
    if (changesBody && content) {
      const present = kept.get(HttpHeader.CONTENT_TYPE) ?? this.body?.type;
      kept.put(HttpHeader.CONTENT_TYPE, replacementType(changes, content, present));
    }

    const inherited: RequestOptions = { ...this.options };
    if (losesBody) inherited.trailers = undefined;
    if (leavesOrigin && inherited.auth) inherited.auth = undefined;
    if (signal) inherited.signal = eitherSignal(inherited.signal, signal);
    const fields = withChanges(kept.list, headers);
    const options = overlay(inherited, others);
    return new ClientRequest(location, method, fields, content, options, this.#defaults, others.timeout ?? 0, this);
  }

  /** @internal Unlike `with()`, it shares the headers by default. */
  copy(placement = this.placement, headers = this.headers): ClientRequest {
    const { origin, target, method, body, options } = this;
    const location = { origin, target, userInfo: undefined };
    const copy = new ClientRequest(location, method, headers, body, options, this.#defaults, 0, this);
    copy.placement = placement;
    return copy;
  }

  /**
   * @internal A copy that the cache sends.
   * @param signal Takes the place of this request's limits, since other requests may wait for the response.
   * @param isBackground Whether this request has been answered, so that the copy is a GET that its listeners do not see.
   */
  forCache(headers: HttpFields, signal: AbortSignal | undefined, isBackground = false): ClientRequest {
    const { origin, target, options } = this;
    const { decode, accept, omitsCredentials, idleTimeout, poolKey } = options;
    const kept = isBackground ? { decode, accept, omitsCredentials, idleTimeout, poolKey } : options;
    const copy = new ClientRequest(
      { origin, target, userInfo: undefined },
      isBackground ? HttpMethod.GET : this.method,
      HttpFields.build(headers),
      undefined,
      signal ? { ...kept, signal } : kept,
      this.#defaults,
      0,
      this,
    );
    if (signal) copy.deadline = Number.POSITIVE_INFINITY;
    return copy;
  }

  /** @internal As if it had been made for the URL of `endpoint`, whose origin has `defaults`. */
  readdress(endpoint: Member, defaults: RequestDefaults): ClientRequest {
    const { method, headers, body, options } = this;
    const location = {
      origin: endpoint.parsedOrigin,
      target: withPrefix(endpoint.path, this.target),
      userInfo: undefined,
    };
    const timeout = options.timeout ?? defaults.timeout;
    const copy = new ClientRequest(location, method, headers, body, options, defaults, timeout, undefined);
    if (timeout === this.timeout) copy.deadline = this.deadline;
    copy.#original = this.original;
    copy.tries = this.tries;
    copy.repeatCall = this.repeatCall;
    copy.placement = { endpoint, prefix: '' };
    return copy;
  }

  /** The whole body, up to `maxBodySize`. A stream is kept in memory, so the request can still be sent, and resent. */
  async bytes(): Promise<Uint8Array> {
    const limit = this.options.maxBodySize ?? this.#defaults.maxBodySize;
    return this.body ? this.waitFor(this.body.readWhole(limit), 'its body') : EMPTY_BYTES;
  }

  /** As `bytes()`, read as UTF-8. */
  async text(): Promise<string> {
    return new TextDecoder().decode(await this.bytes());
  }

  /** As `text()`, parsed. */
  async json(): Promise<unknown> {
    const text = await this.text();
    try {
      return JSON.parse(text);
    } catch (cause) {
      const message = `The body of the request is not JSON: ${quote(toError(cause).message)}`;
      throw new PierheadError('ERR_INVALID_JSON', message, { cause });
    }
  }

  /**
   * Waits for `work`, but rejects as soon as the request's `timeout` passes or its `signal` aborts.
   * @param description Completes "while it waited for …" in the message of the timeout.
   */
  waitFor<Value>(work: Value | PromiseLike<Value>, description = 'an interceptor'): Promise<Value> {
    return withinLimits(this, description, work);
  }

  /** @internal Leaves out `options` and `body`, which may hold credentials. */
  toJSON(): object {
    const { method, url, headers } = this;
    return { method, url, headers };
  }

  /** @internal */
  [inspect.custom](): string {
    return `ClientRequest ${inspect(this.toJSON())}`;
  }

  #resolve(url: string | URL): string | URL {
    const base = this.absoluteTarget;
    return typeof url === 'string' && URL.canParse(url, base) ? new URL(url, base) : url;
  }
}

export function withPrefix(prefix: string, target: string): string {
  return target.startsWith('/') ? prefix + target : target;
}

export function offersUpgrade({ options, headers }: ClientRequest): boolean {
  return options.upgrade !== undefined || headers.contains(HttpHeader.UPGRADE);
}

function withParameters(location: Location, query: Query | undefined): Location {
  return query === undefined ? location : { ...location, target: withQuery(location.target, query) };
}

function withTarget(location: Location, method: string, given: string | undefined): Location {
  const target = given ?? (method === HttpMethod.CONNECT ? hostAndPort(location.origin) : undefined);
  return target === undefined ? location : { ...location, target };
}
