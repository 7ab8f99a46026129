import { InvalidArgumentError } from '../../base/errors.js';
import { monotonicNow } from '../../base/timeout.js';
import { Pool, type PoolEntry, type PoolLease, type PoolStrategyChoice } from '../../pool/index.js';
import { Upstream } from './upstream.js';

const UNLIMITED = Number.POSITIVE_INFINITY;

/** Chooses an upstream for each request. They are the entries of a pool, so that any pool strategy can choose. */
export class Balancer {
  readonly #pool: Pool<Upstream>;
  readonly #entries: readonly PoolEntry<Upstream>[];
  readonly #downTime: number;

  constructor(urls: readonly (string | URL)[], strategy: PoolStrategyChoice, downTime: number) {
    if (urls.length === 0)
      throw new InvalidArgumentError('The option upstreams of reverseProxy needs at least one URL');
    this.#pool = new Pool({ strategy, maxEntries: UNLIMITED, maxMultiplex: UNLIMITED });
    this.#downTime = downTime;
    for (const [index, url] of urls.entries()) {
      this.#pool.enable(this.#pool.reserve() as PoolEntry<Upstream>, new Upstream(url, index));
    }
    this.#entries = this.#pool.entries;
  }

  /** Whether `acquire` has anything to offer. */
  hasUntried(tried: readonly string[]): boolean {
    return this.#entries.some(({ value }) => !tried.includes(value.origin));
  }

  /**
   * An upstream whose origin is not among `tried`. One that is down is taken only if all the others are too.
   * @param pinned Is taken whatever the strategy would choose, unless it has been tried.
   */
  acquire(key: unknown, tried: readonly string[], pinned: Upstream | undefined): PoolLease<Upstream> {
    const now = monotonicNow();
    const isUntried = ({ origin }: Upstream): boolean => !tried.includes(origin);
    const isUntriedAndUp = (upstream: Upstream): boolean => isUntried(upstream) && (upstream.downUntil ?? 0) <= now;
    const isUsable = this.#entries.some(({ value }) => isUntriedAndUp(value)) ? isUntriedAndUp : isUntried;
    const isOffered = pinned && isUntried(pinned) ? (upstream: Upstream) => upstream === pinned : isUsable;
    for (const entry of this.#entries) {
      const maxMultiplex = isOffered(entry.value) ? UNLIMITED : 0;
      if (entry.maxMultiplex !== maxMultiplex) this.#pool.limit(entry, { maxMultiplex });
    }
    const lease = this.#pool.acquire({ key }) as PoolLease<Upstream>;
    // One request finds out whether it is back, so that a host that drops packets does not hold up many.
    if (lease.value.downUntil !== undefined) this.markDown(lease.value);
    return lease;
  }

  markDown(upstream: Upstream): void {
    upstream.downUntil = monotonicNow() + this.#downTime;
  }

  markUp(upstream: Upstream): void {
    upstream.downUntil = undefined;
  }

  dump(): string {
    return this.#pool.dump();
  }
}
