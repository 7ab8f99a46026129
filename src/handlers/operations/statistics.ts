import { performance } from 'node:perf_hooks';
import { componentsOf, LifeCycle } from '../../base/life-cycle.js';
import {
  type Handler,
  type HandlerFunction,
  type HandlerObject,
  middleware,
  type RefusalListener,
} from '../../server/index.js';
import { oncePerRequest } from '../once-per-request.js';
import { type Outcome, onOutcome } from './outcome.js';

/** Counts since the start or the last `reset()`. Times are milliseconds. */
export interface StatisticsSnapshot {
  /** For how long these have been counted. */
  readonly elapsed: number;
  /** Those that have begun. */
  readonly requests: number;
  readonly active: number;
  readonly maxActive: number;
  /** Exchanges whose response did not get out whole. */
  readonly failed: number;
  /** Requests that broke the protocol or a limit of the server. They count in `requests` and `responses` too. */
  readonly refused: number;
  /** The finished exchanges that did not fail, by the class of their status. */
  readonly responses: Readonly<Record<'1xx' | '2xx' | '3xx' | '4xx' | '5xx', number>>;
  readonly bytesRead: number;
  readonly bytesWritten: number;
  readonly duration: Readonly<Record<'total' | 'mean' | 'max' | 'standardDeviation', number>>;
  /** The finished exchanges that had a `request.route`, by that route. */
  readonly routes: Readonly<Record<string, RouteStatistics>>;
}

/** The figures of one route. */
export type RouteStatistics = Omit<StatisticsSnapshot, 'elapsed' | 'active' | 'maxActive' | 'routes'>;

const STATUS_CLASSES = ['1xx', '2xx', '3xx', '4xx', '5xx'] as const;

class Totals {
  readonly responses = { '1xx': 0, '2xx': 0, '3xx': 0, '4xx': 0, '5xx': 0 };
  requests = 0;
  failed = 0;
  refused = 0;
  bytesRead = 0;
  bytesWritten = 0;
  #finished = 0;
  #mean = 0;
  #max = 0;
  #squaredDeviations = 0;

  get duration(): StatisticsSnapshot['duration'] {
    const standardDeviation = this.#finished > 1 ? Math.sqrt(this.#squaredDeviations / (this.#finished - 1)) : 0;
    return { total: this.#mean * this.#finished, mean: this.#mean, max: this.#max, standardDeviation };
  }

  snapshot(): RouteStatistics {
    const { responses, duration, ...counts } = this;
    return { ...counts, responses: { ...responses }, duration };
  }

  add({ status, duration, bytesRead, bytesWritten, error, isRefused }: Outcome): void {
    if (isRefused) this.refused++;
    if (error && !isRefused) this.failed++;
    else this.responses[STATUS_CLASSES[Math.floor(status / 100) - 1] ?? '5xx']++;
    this.bytesRead += bytesRead;
    this.bytesWritten += bytesWritten;
    // Welford's method, which loses no precision over billions of requests.
    const deviation = duration - this.#mean;
    this.#mean += deviation / ++this.#finished;
    this.#squaredDeviations += deviation * (duration - this.#mean);
    this.#max = Math.max(this.#max, duration);
  }
}

/** What has been counted since the start or the last `reset()`. */
class Period {
  readonly since = performance.now();
  readonly totals = new Totals();
  readonly routes = new Map<string, Totals>();
  maxActive = 0;

  add(outcome: Outcome, route: string | undefined): void {
    this.totals.add(outcome);
    if (route === undefined) return;
    const totals = this.routes.get(route) ?? new Totals();
    if (totals.requests++ === 0) this.routes.set(route, totals);
    totals.add(outcome);
  }
}

/** A handler that counts the exchanges which pass through it. Made by `statistics()`. */
export class Statistics<Extra = unknown> extends LifeCycle implements HandlerObject<Extra> {
  readonly handle: HandlerFunction<Extra>;
  readonly onRefused: HandlerObject['onRefused'];
  #period = new Period();
  #active = 0;

  /** @internal */
  constructor(next: Handler<Extra>) {
    super(componentsOf(next));
    const isFirstPass = oncePerRequest();
    const count: RefusalListener = (request, response) => {
      if (!isFirstPass(request)) return;
      this.#period.totals.requests++;
      this.#period.maxActive = Math.max(this.#period.maxActive, ++this.#active);
      onOutcome(request, response, (outcome) => {
        this.#active--;
        this.#period.add(outcome, request.route);
      });
    };
    const wrapped = middleware(
      (request, response, inner) => {
        count(request, response);
        return inner(request, response);
      },
      { onRefused: count },
    )(next);
    this.handle = wrapped.handle;
    this.onRefused = wrapped.onRefused;
  }

  /** The figures now, as plain data. */
  snapshot(): StatisticsSnapshot {
    const { since, totals, routes, maxActive } = this.#period;
    return {
      elapsed: performance.now() - since,
      active: this.#active,
      maxActive,
      ...totals.snapshot(),
      routes: Object.fromEntries([...routes].map(([route, each]) => [route, each.snapshot()])),
    };
  }

  /** Starts counting afresh. Requests in flight stay active. */
  reset(): void {
    this.#period = new Period();
    this.#period.maxActive = this.#active;
  }

  protected override describe(): string {
    const { requests, failed, refused } = this.#period.totals;
    return `statistics requests=${requests} active=${this.#active} failed=${failed} refused=${refused}`;
  }
}

/**
 * Counts requests, statuses, bytes and time.
 *
 * @example
 * const counted = statistics(app);
 * counted.snapshot().responses['5xx'];
 */
export function statistics<Extra = unknown>(next: Handler<Extra>): Statistics<Extra> {
  return new Statistics(next);
}
