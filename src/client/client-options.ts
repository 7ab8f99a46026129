import { isIP } from 'node:net';
import { ComplianceMode } from '../../generated/compliance-mode.js';
import { HttpHeader } from '../../generated/http-header.js';
import { InvalidArgumentError, quote } from '../base/errors.js';
import { checkOptions, is, type Rules } from '../base/options.js';
import type { CacheOptions } from '../cache/options.js';
import { COMPLIANCE_RULE, HttpCompliance } from '../http/compliance.js';
import { logsInConnection } from '../http/connection-login.js';
import { HEAD_CHECKS_RULE, type HeadCheck } from '../http/head-checks.js';
import { HttpField } from '../http/http-field.js';
import { HttpFields, type HttpFieldsInit } from '../http/http-fields.js';
import { FIELDS_RULE, TOKEN_RULE } from '../http/meta-data.js';
import { MAX_RESPONSE_HEAD_SIZE } from '../http1/http-parser.js';
import { checkHttp2Options, type Http2Options } from '../http2/options.js';
import { type Http3Options, splitHttp3Options } from '../http3/options.js';
import type { ConnectionPool } from '../pool/connection-pool.js';
import {
  CONNECTION_POOL_RULES,
  type ConnectionFactory,
  type ConnectionPoolOptions,
} from '../pool/connection-pool-options.js';
import { createStrategy } from '../pool/strategy-registry.js';
import type { PushPromise } from './exchange/push.js';
import { INTERCEPTORS_RULE, type Interceptor } from './interceptors/interceptor.js';
import { BUILT_IN_RULES, type LayerOptions } from './interceptors/options.js';
import { BaseUrl } from './request/base-url.js';
import { type Location, locate, type Origin } from './request/origin.js';
import { EXCHANGE_RULES, type ExchangeOptions, hasListeners, overlay, URL_RULE } from './request/request-options.js';
import { isBoundToOrigin, type SensitiveNames } from './request/sensitive-headers.js';
import type { DialOptions } from './transport/address-race.js';
import type { ClientConnection, ClientProtocol } from './transport/client-connection.js';
import { DEFAULT_PROTOCOLS, PROTOCOL_NAMES } from './transport/protocols.js';
import { checkQuicUsable } from './transport/quic/obstacles.js';
import { PROXY_RULES, type ProxyOptions } from './transport/tcp/proxy/options.js';
import { type Selection, selectProxies } from './transport/tcp/proxy/selection.js';
import type { RouteFactory } from './transport/tcp/route.js';
import { type ClientTlsOptions, checkTlsOverrides, prepareTls, withoutIdentity } from './transport/tcp/tls-client.js';
import { UPSTREAMS_RULE, type Upstreams } from './upstreams/upstreams.js';

/** Makes the pool of one destination, such as `(factory) => new RandomConnectionPool(factory)`. */
export type ConnectionPoolFactory = (
  factory: ConnectionFactory<ClientConnection>,
  origin: Origin,
) => ConnectionPool<ClientConnection>;

/** What can be set for a whole client, and overridden for one origin. */
export interface OriginOptions extends ExchangeOptions, DialOptions, LayerOptions, ProxyOptions {
  /** In order of preference. Default `['h2', 'http/1.1']`. Beside others, `h3` is used once a server offers it. */
  protocols?: readonly ClientProtocol[] | undefined;
  pool?: ConnectionPoolOptions<ClientConnection> | ConnectionPoolFactory | undefined;
  /** Connections to one origin that requests with `privateConnection` hold, beside those of `pool`. Default 1,024. */
  maxPrivateConnections?: number | undefined;
  tls?: ClientTlsOptions | undefined;
  http2?: Http2Options | undefined;
  http3?: Http3Options | undefined;
  /** Turns HTTP/2 push on, and is called for each response that a server offers. */
  onPush?: ((push: PushPromise) => void) | undefined;
  /** A Unix socket to connect to, in place of the URL's host. */
  socketPath?: string | undefined;
  /** Added to each request that has no field of the same name. */
  headers?: HttpFieldsInit | undefined;
  /** Default `pierhead`; false for none. */
  userAgent?: string | false | undefined;
  /** The violations that a response may commit. Default `CLIENT_DEFAULT`. */
  compliance?: string | HttpCompliance | undefined;
  /** Look for a project's violations in the responses to this client alone. */
  headChecks?: readonly HeadCheck[] | undefined;
  /** Bytes in a response's head. Default 64 KiB. */
  maxHeaderSize?: number | undefined;
  /** Milliseconds to resolve, connect and shake hands. Default 10,000. */
  connectTimeout?: number | undefined;
  /** Milliseconds to wait for `100 Continue` before the body is sent anyway. Default 1,000. */
  continueTimeout?: number | undefined;
  /** How often a request that is idempotent, or was not sent yet, is tried again after its connection was lost. Default 2. */
  maxRetries?: number | undefined;
  /**
   * The first is outermost. Those of a client run once for each call, outside redirects, authentication and cookies.
   * Those of an origin run inside these, for each request that goes to that origin.
   */
  interceptors?: readonly Interceptor[] | undefined;
}

/** The options of one origin. */
export interface OriginOverrides extends OriginOptions {
  /** The servers that get this origin's requests. Its host is then only a name, for Host and for TLS. */
  upstreams?: Upstreams | undefined;
}

/** Defaults for every origin, overrides for some, and the limit that all share. */
export interface HttpClientOptions extends OriginOptions {
  /**
   * What a path given to `request` is appended to. The client's `headers`, `auth` and certificate are then for this
   * origin alone.
   */
  baseUrl?: string | URL | undefined;
  /** Overrides by origin, such as `'https://example.test:8443'`. `pool`, `tls`, `http2`, `http3`, `retry` and `headers` are merged. */
  origins?: Readonly<Record<string, OriginOverrides>> | undefined;
  /** Keeps responses and reuses them, as a browser does: true for a cache in memory. Off by default. */
  cache?: CacheOptions | boolean | undefined;
  /** Connections to all origins together. No limit by default. */
  maxTotalConnections?: number | undefined;
  /** They run last, for each request that goes to any origin: each hop of a redirect, and each answer to a challenge. */
  networkInterceptors?: readonly Interceptor[] | undefined;
  /** More names to treat as Authorization is: dropped on the way to another origin, and hidden by `inspect()`. */
  sensitiveHeaders?: readonly string[] | undefined;
}

const ORIGIN_RULES: Rules<OriginOptions> = {
  ...EXCHANGE_RULES,
  ...BUILT_IN_RULES,
  ...PROXY_RULES,
  protocols: is.arrayOf(is.oneOf(...PROTOCOL_NAMES)),
  pool: is.either(is.object, is.function),
  maxPrivateConnections: is.limit,
  tls: is.object,
  http2: is.object,
  http3: is.object,
  onPush: is.function,
  socketPath: is.string,
  resolver: is.function,
  localAddress: is.rule('an IP address', (value) => typeof value === 'string' && isIP(value) !== 0),
  tcpKeepAlive: is.duration,
  headers: FIELDS_RULE,
  userAgent: is.either(is.string, is.oneOf(false)),
  compliance: COMPLIANCE_RULE,
  headChecks: HEAD_CHECKS_RULE,
  maxHeaderSize: is.limit,
  connectTimeout: is.duration,
  continueTimeout: is.duration,
  maxRetries: is.integer(0),
  interceptors: INTERCEPTORS_RULE,
};

const OVERRIDE_RULES: Rules<OriginOverrides> = { ...ORIGIN_RULES, upstreams: UPSTREAMS_RULE };

const CLIENT_RULES: Rules<HttpClientOptions> = {
  ...ORIGIN_RULES,
  baseUrl: URL_RULE,
  origins: is.object,
  cache: is.either(is.boolean, is.object),
  maxTotalConnections: is.limit,
  networkInterceptors: INTERCEPTORS_RULE,
  sensitiveHeaders: is.arrayOf(TOKEN_RULE),
};

const DEFAULTS = {
  protocols: DEFAULT_PROTOCOLS,
  userAgent: 'pierhead' as string | false,
  maxHeaderSize: MAX_RESPONSE_HEAD_SIZE,
  maxBodySize: 256 * 1024 * 1024,
  timeout: 0,
  idleTimeout: 30_000,
  connectTimeout: 10_000,
  continueTimeout: 1000,
  maxRetries: 2,
  maxPrivateConnections: 1024,
  decode: true as boolean,
};

type Defaults = { [Name in keyof typeof DEFAULTS]: NonNullable<OriginOptions[Name]> };

/** The options in force for one origin: checked, merged, and with their defaults. */
export type Settings = OriginOverrides &
  Defaults & {
    readonly compliance: HttpCompliance;
    readonly defaultFields: readonly HttpField[];
    /** Those of them that were given for all origins and hold a secret or a Host. No redirect takes them elsewhere. */
    readonly roamingSecrets: readonly HttpField[];
    readonly sensitiveNames: SensitiveNames;
    /** `tls` before its keys were loaded. */
    readonly givenTls: ClientTlsOptions;
    /** Whether those fields hold credentials that log in a whole connection. */
    readonly logsInConnections: boolean;
    /** Read once, so that the routes and the interceptors agree even if the environment changes. */
    readonly proxies: Selection | undefined;
    readonly routeTo: RouteFactory | undefined;
    readonly hasListeners: boolean;
    readonly isAwayFromBase: boolean;
    /** Whether the user set `idleTimeout`. Only then does it limit how long a request waits for the server. */
    readonly hasIdleTimeout: boolean;
  };

/** The options of a client, checked: those for every origin, and those of each origin that has overrides. */
export class ClientSettings {
  readonly common: Settings;
  readonly #base: BaseUrl | undefined;
  readonly interceptors: readonly Interceptor[];
  readonly networkInterceptors: readonly Interceptor[];
  /** By the `href` of each origin that has its own. */
  readonly originInterceptors = new Map<string, readonly Interceptor[]>();
  readonly balancedOrigins = new Map<Origin, Upstreams>();
  readonly #byOrigin = new Map<string, Settings>();

  constructor(options: HttpClientOptions, routeTo: RouteFactory | undefined) {
    checkOptions('HttpClient', options, CLIENT_RULES);
    const base = options.baseUrl === undefined ? undefined : new BaseUrl(options.baseUrl);
    const atBase = { ...options, headers: HttpFields.from(options.headers ?? {}), isAwayFromBase: false, routeTo };
    const elsewhere = base ? withoutCredentials(atBase) : atBase;
    this.#base = base;
    for (const [url, overrides] of Object.entries(options.origins ?? {})) {
      const { origin, target, userInfo } = locate(url);
      if (target !== '/' || userInfo !== undefined || this.#byOrigin.has(origin.href) || origin.host.includes('*')) {
        const problem = `must name each origin once, by scheme, exact host and port alone. See ${quote(origin.href)}.`;
        throw new InvalidArgumentError(`The option origins of HttpClient ${problem}`);
      }
      checkOptions(`the origin ${origin.href}`, overrides, OVERRIDE_RULES);
      if (overrides.upstreams) this.balancedOrigins.set(origin, overrides.upstreams);
      const shared = origin.href === base?.origin.href ? atBase : elsewhere;
      this.#byOrigin.set(origin.href, merge(`the origin ${origin.href}`, shared, overrides));
      if (overrides.interceptors) this.originInterceptors.set(origin.href, overrides.interceptors);
    }
    if (base && !this.#byOrigin.has(base.origin.href))
      this.#byOrigin.set(base.origin.href, merge('HttpClient', atBase, {}));
    this.common = merge('HttpClient', elsewhere, {});
    this.interceptors = options.interceptors ?? [];
    this.networkInterceptors = options.networkInterceptors ?? [];
  }

  get all(): Settings[] {
    return [this.common, ...this.#byOrigin.values()];
  }

  get hasBaseUrl(): boolean {
    return this.#base !== undefined;
  }

  locate(url: string | URL): Location {
    return this.#base ? this.#base.locate(url) : locate(url);
  }

  for(origin: Origin): Settings {
    return this.#byOrigin.get(origin.href) ?? this.common;
  }
}

type SharedOptions = HttpClientOptions & Pick<Settings, 'isAwayFromBase' | 'routeTo'> & { headers: HttpFields };

/** Any header may be a credential, whatever its name, so all are left out. */
function withoutCredentials(options: SharedOptions): SharedOptions {
  const tls = options.tls && withoutIdentity(options.tls);
  return { ...options, headers: HttpFields.EMPTY, auth: undefined, tls, isAwayFromBase: true };
}

function merge(owner: string, shared: SharedOptions, own: OriginOverrides): Settings {
  const options = overlay<OriginOptions>(DEFAULTS, shared, own) as OriginOptions & Defaults;
  if (options.protocols.length === 0)
    throw new InvalidArgumentError(`The option protocols of ${owner} must be an array that is not empty`);
  if (own.upstreams && options.socketPath)
    throw new InvalidArgumentError(`${owner} cannot have both upstreams and socketPath`);
  if (typeof shared.pool === 'object' && typeof own.pool === 'object') options.pool = overlay(shared.pool, own.pool);
  if (typeof options.pool === 'object') {
    checkOptions(`the pool of ${owner}`, options.pool, CONNECTION_POOL_RULES);
    if (options.pool.strategy) createStrategy(options.pool.strategy);
  }
  if (shared.retry && own.retry) options.retry = overlay(shared.retry, own.retry);
  options.http2 = overlay(shared.http2 ?? {}, own.http2 ?? {});
  checkHttp2Options(`the http2 of ${owner}`, options.http2);
  options.http3 = overlay(shared.http3 ?? {}, own.http3 ?? {});
  splitHttp3Options(`the http3 of ${owner}`, options.http3, 'client', options.idleTimeout);
  checkTlsOverrides(`the tls of ${owner}`, shared.tls ?? {}, own.tls ?? {});
  const ownFields = HttpFields.from(own.headers ?? {});
  const preEncoded = ({ name, value }: HttpField): HttpField => HttpField.preEncoded(name, value);
  const sharedFields = shared.headers.list.filter((field) => !ownFields.contains(field.name)).map(preEncoded);
  const fields = HttpFields.build([...sharedFields, ...ownFields.list.map(preEncoded)]);
  if (options.userAgent && !fields.contains(HttpHeader.USER_AGENT)) {
    fields.add(HttpField.preEncoded(HttpHeader.USER_AGENT, options.userAgent));
  }
  const names = shared.sensitiveHeaders?.map((name) => name.toLowerCase());
  const sensitiveNames = names?.length ? new Set(names) : undefined;
  const givenTls = overlay(shared.tls ?? {}, own.tls ?? {});
  const settings: Settings = {
    ...options,
    sensitiveNames,
    givenTls,
    tls: options.tls && prepareTls(`the tls of ${owner}`, givenTls),
    compliance: HttpCompliance.from(options.compliance ?? ComplianceMode.CLIENT_DEFAULT).withHeadChecks(
      options.headChecks,
    ),
    hasIdleTimeout: (own.idleTimeout ?? shared.idleTimeout) !== undefined,
    defaultFields: fields.list,
    roamingSecrets: sharedFields.filter((field) => isBoundToOrigin(field, sensitiveNames)),
    logsInConnections: logsInConnection(fields),
    proxies: selectProxies(options.proxy),
    routeTo: shared.routeTo,
    hasListeners: hasListeners(options),
    isAwayFromBase: shared.isAwayFromBase,
  };
  checkQuicUsable(owner, settings);
  return settings;
}
