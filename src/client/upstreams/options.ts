import { InvalidArgumentError } from '../../base/errors.js';
import { checkOptions, is, type Rules } from '../../base/options.js';
import { FIELDS_RULE, TARGET_RULE } from '../../http/meta-data.js';
import { type PoolStrategyChoice, STRATEGY_RULE } from '../../pool/strategy-choice.js';
import type { Discover } from './discovery.js';
import type { HealthCheckOptions } from './health-check.js';
import { ENDPOINTS_RULE, type EndpointInit, isUrl } from './member.js';
import type { RetryBudgetOptions } from './retry-budget.js';

/** Where the endpoints come from, how one is chosen, and when one is left out. Times are milliseconds. */
export interface UpstreamsOptions {
  /** With `discover` or `dns`, the list until their first answer. */
  endpoints?: readonly EndpointInit[] | undefined;
  discover?: Discover | undefined;
  /** A URL whose host has A or AAAA records, or SRV records if it begins with an underscore. */
  dns?: string | URL | undefined;
  /** Such as `['10.0.0.2:53']`. Node's by default. */
  dnsServers?: readonly string[] | undefined;
  /** How long a discovered list holds if it has no `ttl`, and the longest that one from DNS does. Default 30,000. */
  refreshInterval?: number | undefined;
  /** Any pool strategy, built in or registered. Default `round-robin`. */
  strategy?: PoolStrategyChoice | undefined;
  /** Timeouts, broken connections and answers of 502 to 504 in a row that eject an endpoint. Default 3. */
  maxFailures?: number | undefined;
  /** How long an endpoint is ejected for at first. It doubles with each failed trial. Default 10,000. */
  downTime?: number | undefined;
  /** Default 60,000, or `downTime` if that is longer. */
  maxDownTime?: number | undefined;
  healthCheck?: HealthCheckOptions | undefined;
  /** How long a new or returning endpoint takes to reach its full share. Default 0. */
  slowStart?: number | undefined;
  /** Whether every endpoint can be ejected, and requests then fail at once. Default false. */
  circuitBreaker?: boolean | undefined;
  retryBudget?: RetryBudgetOptions | undefined;
}

const PERIOD = is.rule('a number of milliseconds above 0', (value) => typeof value === 'number' && value > 0);

const RULES: Rules<UpstreamsOptions> = {
  endpoints: ENDPOINTS_RULE,
  discover: is.function,
  dns: is.rule('a URL', isUrl),
  dnsServers: is.arrayOf(is.string),
  refreshInterval: PERIOD,
  strategy: STRATEGY_RULE,
  maxFailures: is.limit,
  downTime: is.duration,
  maxDownTime: is.duration,
  healthCheck: is.object,
  slowStart: is.duration,
  circuitBreaker: is.boolean,
  retryBudget: is.object,
};

const HEALTH_CHECK_RULES: Rules<HealthCheckOptions> = {
  path: is.required(
    is.rule('an encoded path that begins with a slash', (path) => TARGET_RULE.test(path) && `${path}`.startsWith('/')),
  ),
  interval: PERIOD,
  timeout: PERIOD,
  headers: FIELDS_RULE,
  fall: is.integer(1),
  rise: is.integer(1),
};

const BUDGET_RULES: Rules<RetryBudgetOptions> = {
  ratio: is.rule('a number, 0 or more', (value) => typeof value === 'number' && value >= 0),
  minimum: is.either(is.integer(0), is.oneOf(Number.POSITIVE_INFINITY)),
};

export function checkUpstreamsOptions(options: UpstreamsOptions): void {
  checkOptions('upstreams', options, RULES);
  const { endpoints, discover, dns, dnsServers, healthCheck, retryBudget } = options;
  if (healthCheck) checkOptions('the healthCheck of upstreams', healthCheck, HEALTH_CHECK_RULES);
  if (retryBudget) checkOptions('the retryBudget of upstreams', retryBudget, BUDGET_RULES);
  if (!endpoints && !discover && dns === undefined) {
    throw new InvalidArgumentError('upstreams needs one of the options endpoints, discover and dns');
  }
  if (discover && dns !== undefined) throw new InvalidArgumentError('upstreams takes discover or dns, not both');
  if (dnsServers && dns === undefined) throw new InvalidArgumentError('The option dnsServers of upstreams needs dns');
}
