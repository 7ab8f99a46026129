import { HttpHeader } from '../../../generated/http-header.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { bindContext } from '../../base/async-context.js';
import { componentsOf, LifeCycle } from '../../base/life-cycle.js';
import { DEFAULT_IPV6_PREFIX } from '../../base/network.js';
import { checkOptions, checkValue, is, type Rules } from '../../base/options.js';
import { Timeout } from '../../base/timeout.js';
import { HttpError } from '../../http/errors.js';
import {
  type Handler,
  type HandlerFunction,
  type HandlerObject,
  type ServerRequest,
  type ServerResponse,
  toHandlerFunction,
} from '../../server/index.js';
import { ActiveRequests } from '../active-requests.js';
import { clientKey, IPV6_PREFIX_RULE } from '../client-key.js';
import { OverloadError } from '../overload.js';

/** How many requests `concurrencyLimit()` lets in, and how the rest wait. */
export interface ConcurrencyLimitOptions {
  /** How many requests `next` may have at a time. */
  maxRequests: number;
  /** How many more may wait. 1,024 by default. */
  maxQueued?: number;
  /** How long one may wait. 30 s by default; 0 is no limit. */
  queueTimeout?: number;
  /** What Retry-After tells those that are refused, in milliseconds. 1 s by default. */
  retryAfter?: number;
  /**
   * Applies `maxRequests` and `maxQueued` to each client by itself, and refuses with 429. `'client'` counts by address.
   * A function gives another key, or `undefined` for the address.
   */
  key?: 'client' | ((request: ServerRequest) => string | undefined);
  /** IPv6 addresses that share so many bits count as one client. 64 by default. */
  ipv6Prefix?: number;
}

const RULES: Rules<ConcurrencyLimitOptions> = {
  maxRequests: is.required(is.limit),
  maxQueued: is.integer(0),
  queueTimeout: is.duration,
  retryAfter: is.integer(0),
  key: is.either(is.oneOf('client'), is.function),
  ipv6Prefix: IPV6_PREFIX_RULE,
};

/** The requests of one key. It is dropped when it has none. */
interface Partition<Extra> {
  readonly key: string;
  readonly admitted: ActiveRequests<Extra>;
  /** What admits each waiting request. A set keeps their order, and lets one leave from the middle. */
  readonly waiting: Set<() => void>;
}

/** A handler that lets only so many requests through at a time. Made by `concurrencyLimit()`. */
export class ConcurrencyLimit<Extra = unknown> extends LifeCycle implements HandlerObject<Extra> {
  readonly #options: Required<Omit<ConcurrencyLimitOptions, 'key'>> & ConcurrencyLimitOptions;
  readonly #handle: HandlerFunction<Extra>;
  readonly #partitions = new Map<string, Partition<Extra>>();

  /** @internal */
  constructor(options: ConcurrencyLimitOptions, next: Handler<Extra>) {
    checkOptions('concurrencyLimit', options, RULES);
    const handle = toHandlerFunction(next);
    super(componentsOf(next));
    const { maxRequests, maxQueued = 1024, queueTimeout = 30_000, retryAfter = 1000, key } = options;
    const { ipv6Prefix = DEFAULT_IPV6_PREFIX } = options;
    this.#options = { maxRequests, maxQueued, queueTimeout, retryAfter, key, ipv6Prefix };
    this.#handle = handle;
  }

  get active(): number {
    return [...this.#partitions.values()].reduce((sum, { admitted }) => sum + admitted.size, 0);
  }

  get queued(): number {
    return [...this.#partitions.values()].reduce((sum, { waiting }) => sum + waiting.size, 0);
  }

  readonly handle: HandlerFunction<Extra> = (request, response) => {
    const { maxRequests, maxQueued } = this.#options;
    const partition = this.#partitionOf(this.#keyOf(request));
    const { admitted, waiting } = partition;
    const hasRoom = admitted.size < maxRequests && waiting.size === 0;
    if (hasRoom || admitted.has(request)) return admitted.enter(request, response);
    if (admitted.size + waiting.size < maxRequests + maxQueued) return this.#wait(partition, request, response);
    return this.#refuse(response, `maxRequests (${maxRequests}) are being served, and maxQueued (${maxQueued}) wait`);
  };

  protected override describe(): string {
    return `concurrencyLimit active=${this.active}/${this.#options.maxRequests} queued=${this.queued}`;
  }

  #keyOf(request: ServerRequest): string {
    const { key, ipv6Prefix } = this.#options;
    if (key === undefined) return '';
    const given = key === 'client' ? undefined : key(request);
    if (given === undefined) return clientKey(request, ipv6Prefix);
    checkValue('The result of the key function of concurrencyLimit', given, is.string);
    // No address has a space, so a client cannot choose the key of another.
    return ` ${given}`;
  }

  #partitionOf(key: string): Partition<Extra> {
    const known = this.#partitions.get(key);
    if (known) return known;
    const onLeft = (): void => {
      // Later, so that the next handler does not run inside the last one's call to end().
      if (partition.waiting.size > 0) queueMicrotask(() => this.#admitWaiting(partition));
      else this.#dropIfEmpty(partition);
    };
    const partition: Partition<Extra> = { key, admitted: new ActiveRequests(this.#handle, onLeft), waiting: new Set() };
    this.#partitions.set(key, partition);
    return partition;
  }

  #dropIfEmpty(partition: Partition<Extra>): void {
    const isEmpty = partition.admitted.size + partition.waiting.size === 0;
    if (isEmpty && partition.key !== '' && this.#partitions.get(partition.key) === partition)
      this.#partitions.delete(partition.key);
  }

  #wait(partition: Partition<Extra>, request: ServerRequest & Extra, response: ServerResponse): Promise<unknown> {
    const { queueTimeout } = this.#options;
    // Not the request's signal: a client that has only closed its sending side keeps its place.
    const { signal } = response;
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const leaveQueue = bindContext((action: () => unknown): void => {
        if (!partition.waiting.delete(admit)) return;
        timeout.cancel();
        try {
          resolve(action());
        } catch (thrown) {
          reject(thrown);
        }
        this.#dropIfEmpty(partition);
      });
      const admit = (): void => leaveQueue(() => partition.admitted.enter(request, response));
      const refuse = (): void =>
        this.#refuse(response, `The request waited longer than queueTimeout (${queueTimeout} ms)`);
      const timeout = new Timeout({ onTimeout: () => leaveQueue(refuse) });
      partition.waiting.add(admit);
      timeout.schedule(queueTimeout);
      signal.addEventListener('abort', () => leaveQueue(() => reject(signal.reason)));
    });
  }

  #admitWaiting({ admitted, waiting }: Partition<Extra>): void {
    for (const admit of waiting) {
      if (admitted.size >= this.#options.maxRequests) return;
      admit();
    }
  }

  #refuse(response: ServerResponse, message: string): void {
    const { retryAfter, key } = this.#options;
    response.headers.put(HttpHeader.RETRY_AFTER, Math.ceil(retryAfter / 1000));
    if (key === undefined) response.sendError(new OverloadError(message));
    else response.sendError(new HttpError(HttpStatus.TOO_MANY_REQUESTS, message, { code: 'ERR_RATE_LIMITED' }));
  }
}

/**
 * Lets `next` have `maxRequests` at a time. Others wait in a bounded queue, or get 503.
 *
 * @example
 * concurrencyLimit({ maxRequests: 20, maxQueued: 200 }, reports);
 */
export function concurrencyLimit<Extra = unknown>(
  options: ConcurrencyLimitOptions,
  next: Handler<Extra>,
): ConcurrencyLimit<Extra> {
  return new ConcurrencyLimit(options, next);
}
