import { performance } from 'node:perf_hooks';

/** When a server is ejected, and for how long. */
export interface EjectionPolicy {
  readonly maxFailures: number;
  readonly downTime: number;
  readonly maxDownTime: number;
  readonly circuitBreaker: boolean;
}

export const DEFAULT_EJECTION: EjectionPolicy = {
  maxFailures: 3,
  downTime: 10_000,
  maxDownTime: 60_000,
  circuitBreaker: false,
};

const MAX_FAILING_PATHS = 256;
const FAILING_PATH_MEMORY = 10_000;

/** What requests have shown of one server. Only an `OutlierDetector` changes it. Times are by `performance.now()`. */
export class Health {
  /** Why it is ejected; `undefined` while it is not. */
  reason: string | undefined;
  isUnreachable = false;
  isOnTrial = false;
  /** Failures in a row. */
  streak = 0;
  ejections = 0;
  /** When it was last ejected, or returned. */
  changedAt = Number.NEGATIVE_INFINITY;
  /** When it may have a trial. */
  trialAt = 0;
  downTime = 0;

  get isEjected(): boolean {
    return this.reason !== undefined;
  }
}

/** Requests for `/orders/17?a` and `/orders/18` run the same code. */
const routeOf = (target: string): string => (target.split('?', 1)[0] as string).slice(0, 200).replace(/\d+/g, '0');

/**
 * Ejects the servers that fail while their peers do not: the endpoints of `upstreams`, or the addresses of a name.
 * `startedAt` tells the outcome of a request that began before an ejection, which says nothing new.
 */
export class OutlierDetector<Server extends { readonly health: Health }> {
  readonly #policy: EjectionPolicy;
  readonly #servers: () => readonly Server[];
  readonly #onChange: (server: Server) => void;
  /** Routes whose latest outcome was a failure, with the server that failed, or `undefined` if several have. */
  readonly #failingRoutes = new Map<string, Server | undefined>();
  #lastFailureAt = 0;

  constructor(policy: EjectionPolicy, servers: () => readonly Server[], onChange: (server: Server) => void) {
    this.#policy = policy;
    this.#servers = servers;
    this.#onChange = onChange;
  }

  onSuccess(server: Server, target: string, startedAt: number): void {
    if (this.#failingRoutes.size > 0) {
      this.#forgetOldRoutes();
      this.#failingRoutes.delete(routeOf(target));
    }
    server.health.streak = 0;
    if (server.health.isEjected && startedAt > server.health.changedAt) this.#restore(server);
  }

  /** It took a connection, which is enough only if it was ejected for taking none. */
  onReached(server: Server): void {
    if (server.health.isUnreachable) this.#restore(server);
  }

  /** No path can cause this, so once is enough, and all servers may be out. */
  onUnreachable(server: Server, reason: string, startedAt: number): void {
    const { health } = server;
    if (startedAt > health.changedAt && (!health.isEjected || health.isOnTrial)) this.#eject(server, reason, true);
  }

  onFailure(server: Server, reason: string, target: string, startedAt: number): void {
    const { health } = server;
    const { circuitBreaker, maxFailures } = this.#policy;
    if (health.isEjected && (!health.isOnTrial || startedAt <= health.changedAt)) return;
    if (!circuitBreaker && this.#failsElsewhere(server, routeOf(target))) return;
    const isDue = ++health.streak >= maxFailures;
    if (health.isOnTrial || (isDue && (circuitBreaker || this.#canSpare(server)))) this.#eject(server, reason, false);
  }

  /** Lets one request through. If that never ends, another follows after the same time out. */
  beginTrial({ health }: Server): void {
    health.isOnTrial = true;
    health.trialAt = performance.now() + health.downTime;
  }

  /** Its trial has ended without a verdict. */
  repeatTrial({ health }: Server): void {
    health.trialAt = 0;
  }

  #failsElsewhere(server: Server, route: string): boolean {
    const routes = this.#failingRoutes;
    this.#forgetOldRoutes();
    this.#lastFailureAt = performance.now();
    const isShared = routes.has(route) && routes.get(route) !== server;
    routes.delete(route);
    routes.set(route, isShared ? undefined : server);
    if (routes.size > MAX_FAILING_PATHS) routes.delete(routes.keys().next().value as string);
    return isShared;
  }

  #forgetOldRoutes(): void {
    if (performance.now() - this.#lastFailureAt > FAILING_PATH_MEMORY) this.#failingRoutes.clear();
  }

  /** Only while fewer than half are out for their answers, and another server does better. */
  #canSpare(server: Server): boolean {
    const servers = this.#servers();
    const ejected = servers.filter(({ health }) => health.isEjected && !health.isUnreachable).length;
    const isWell = (each: Server): boolean => each !== server && !each.health.isEjected && each.health.streak === 0;
    return 2 * ejected < servers.length && servers.some(isWell);
  }

  #eject(server: Server, reason: string, isUnreachable: boolean): void {
    const { health } = server;
    const { downTime, maxDownTime } = this.#policy;
    const now = performance.now();
    const isRelapse = health.isEjected || now - health.changedAt < downTime;
    health.downTime = isRelapse ? Math.min(2 * health.downTime, maxDownTime) : downTime;
    health.reason = reason;
    health.isUnreachable = isUnreachable;
    health.isOnTrial = false;
    health.changedAt = now;
    health.trialAt = now + health.downTime;
    health.ejections++;
    this.#onChange(server);
  }

  #restore(server: Server): void {
    const { health } = server;
    health.reason = undefined;
    health.isUnreachable = health.isOnTrial = false;
    health.streak = 0;
    health.changedAt = performance.now();
    this.#onChange(server);
  }
}
