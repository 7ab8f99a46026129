import { isPromiseLike } from '../../base/callback.js';
import { checkOptions, is, type Rules } from '../../base/options.js';
import { STORE_RULE } from '../../base/store-registry.js';
import { type Handler, type HandlerObject, middleware } from '../../server/index.js';
import { StoreName } from '../store-name.js';
import { NAME_RULE, type Session } from './session.js';
import { SessionCookie, type SessionCookieOptions } from './session-cookie.js';
import { SessionRepository } from './session-repository.js';
import { SessionSink } from './session-sink.js';
import type { SessionSettings } from './session-state.js';
import { type SessionStoreChoice, stores } from './store-registry.js';
import { TimedStore } from './timed-store.js';

/** Where `sessions()` keeps sessions, and for how long. Times are milliseconds. */
export interface SessionsOptions {
  /** Default `'memory'`. For several processes, `{ name: 'redis', options: { url } }`. */
  store?: SessionStoreChoice;
  /**
   * In a shared store, handlers of one name share their sessions. By default the name comes from the contexts around
   * the handler and from its cookie, and no two handlers of a server have the same.
   */
  name?: string;
  cookie?: SessionCookieOptions;
  /** A session that no request has asked for in this time ends. Default 30 minutes. */
  idleTimeout?: number;
  /** A session ends this long after it began, or after the login, however busy it is. No limit by default. */
  maxDuration?: number;
  /** The bytes of names and JSON in one session. Default 64 KiB. */
  maxSize?: number;
  /** How long a call to the store may take before the request gets 503. Default 2 seconds. */
  storeTimeout?: number;
}

/** What `sessions()` adds to a request. */
export interface WithSession {
  /** The visitor's session, which is loaded by the first call. Rejects with 503 if the store is down. */
  session<Data extends object = Record<string, unknown>>(): Promise<Session<Data>>;
  /** The well-formed id in the request's cookie. If it differs from `session.id`, that session has ended or never was. */
  requestedSessionId(): string | undefined;
}

const FINITE_TIME = is.rule(
  'a finite number of milliseconds above 0',
  (value) => typeof value === 'number' && value > 0 && value <= Number.MAX_SAFE_INTEGER,
);

const RULES: Rules<SessionsOptions> = {
  store: STORE_RULE,
  name: NAME_RULE,
  cookie: is.object,
  idleTimeout: FINITE_TIME,
  maxDuration: is.duration,
  maxSize: is.limit,
  storeTimeout: FINITE_TIME,
};

/**
 * Gives `next` requests with `session()`. A request that does not call it never reaches the store.
 *
 * @example
 * sessions({}, async (request, response) => {
 *   const session = await request.session<{ visits: number }>();
 *   response.json(await session.update('visits', (count = 0) => count + 1));
 * });
 */
export function sessions<Extra = unknown>(
  options: SessionsOptions,
  next: Handler<Extra & WithSession>,
): HandlerObject<Extra> {
  checkOptions('sessions', options, RULES);
  const { name, idleTimeout = 30 * 60_000, maxSize = 64 * 1024, storeTimeout = 2_000 } = options;
  const cookie = new SessionCookie(options.cookie ?? {});
  const storeName = new StoreName(`sessions${cookie.label}`, 'server', name);
  const store = new TimedStore(stores.create(options.store ?? 'memory', storeName), storeTimeout);
  const limits = { idleTimeout, maxDuration: options.maxDuration || Infinity, maxSize };
  const repository = new SessionRepository(store, storeName, limits);
  const settings: SessionSettings = { repository, cookie, maxSize };
  const sinkKey = Symbol('session');

  const handler = middleware<WithSession>(
    (request, response, inner) => {
      const earlier = request.isRedispatched ? (request.attributes.get(sinkKey) as SessionSink) : undefined;
      const sink = earlier ?? new SessionSink(settings, request, response);
      sink.response = response;
      const session = (): Promise<Session> => {
        request.attributes.set(sinkKey, sink);
        return sink.session();
      };
      const requestedSessionId = (): string | undefined => sink.requestedId();
      const onResult = (result: unknown): unknown => (result === false ? sink.onDeclined() : result);
      try {
        const result = inner(
          Object.assign(request.wrap({}), { session, requestedSessionId } as WithSession),
          response.wrap(sink),
        );
        return isPromiseLike(result) ? result.then(onResult, (thrown) => sink.onThrown(thrown)) : onResult(result);
      } catch (thrown) {
        return sink.onThrown(thrown);
      }
    },
    { name: 'sessions', components: [storeName, repository] },
  )<Extra>(next);
  storeName.handler = handler;
  return handler;
}
