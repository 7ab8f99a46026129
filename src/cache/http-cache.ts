import { HttpStatus } from '../../generated/http-status.js';
import { describeValue, InvalidArgumentError, PierheadError } from '../base/errors.js';
import { type CacheKind, reuseOf } from '../http/caching/freshness.js';
import { allowsCredentials, hasValidator } from '../http/caching/storing.js';
import { invalidatedUrls } from '../http/caching/validation.js';
import { selectorOf, selects } from '../http/caching/variants.js';
import type { HttpFields } from '../http/http-fields.js';
import { BufferBudget } from './buffer-budget.js';
import type { StoredResponse } from './entry.js';
import type { FlightSettings } from './flight.js';
import { Flights } from './flights.js';
import { GuardedStore } from './guarded-store.js';
import { type CacheReply, type CacheRequest, notCached, type OriginResponse } from './messages.js';
import type { CacheOptions } from './options.js';
import { discard, type Outcome, refetchFor, replacesError } from './outcome.js';
import { Replies } from './replies.js';
import { type Lookup, Repository } from './repository.js';

/** Removes responses from a cache. Each call resolves when they have left the store, and rejects if that fails. */
export interface CachePurging {
  /** Every response for this absolute URL, whatever its variant or user. */
  purge(url: string | URL): Promise<void>;
  /** Every response whose URL begins with `prefix`, such as `https://example.test/news/`. */
  purgePrefix(prefix: string | URL): Promise<void>;
}

/** What differs between the client's cache and the handler. */
export interface CacheForm {
  readonly kind: CacheKind;
  /** Keeps its entries apart from those of other caches in the same store. */
  readonly namespace: { readonly name: string };
  readonly staleIfUnreachable: number;
  readonly maxBufferedSize: number;
}

/** A request that the store could not answer. */
interface Miss<Origin extends OriginResponse> {
  readonly key: string;
  readonly request: CacheRequest<Origin>;
  readonly stale: StoredResponse | undefined;
  /** Why it goes forward, for Cache-Status. */
  readonly why: string;
}

const stopped = (): Error => new PierheadError('ERR_ABORTED', 'The cache has stopped');

/** A cache by RFC 9111. It knows neither the client nor the server. */
export class HttpCache<Origin extends OriginResponse> implements CachePurging {
  readonly budget: BufferBudget;
  readonly replies: Replies;
  readonly #form: CacheForm;
  readonly #store: GuardedStore;
  readonly #settings: FlightSettings;
  readonly #flights: Flights<Origin>;
  readonly #collapseTimeout: number;

  /** `options` have been checked. */
  constructor(form: CacheForm, options: CacheOptions) {
    const { maxEntrySize = 8 * 1024 * 1024, maxVariants = 32, staleIfUnreachable = form.staleIfUnreachable } = options;
    this.budget = new BufferBudget(form.maxBufferedSize);
    this.replies = new Replies(options.cacheStatus ?? 'pierhead');
    this.#form = form;
    this.#store = new GuardedStore(options);
    const repository = new Repository(this.#store, maxVariants, staleIfUnreachable);
    this.#settings = { kind: form.kind, repository, budget: this.budget, maxEntrySize, staleIfUnreachable };
    this.#flights = new Flights(this.#settings);
    this.#collapseTimeout = options.collapseTimeout ?? 10_000;
  }

  start(): Promise<void> {
    return this.#store.start();
  }

  async stop(): Promise<void> {
    for (const flight of this.#flights.all) flight.abort(stopped());
    await this.#settings.repository.whenSettled();
    await this.#store.stop();
  }

  /** Ends the requests that stale-while-revalidate has begun. */
  abortRefreshes(): void {
    for (const flight of this.#flights.all) if (flight.isBackground) flight.abort(stopped());
  }

  dump(): string {
    return this.#store.dump();
  }

  /** Makes no promise for a hit in a store that makes none. */
  answer(request: CacheRequest<Origin>): CacheReply<Origin> | Promise<CacheReply<Origin>> {
    const key = this.#keyOf(request.url);
    const found = this.#settings.repository.find(key, request);
    if (!(found instanceof Promise)) return this.#decide(key, request, found);
    return request.waitFor(found).then((lookup) => this.#decide(key, request, lookup));
  }

  /** For the response to an unsafe request. Resolves when that is done, or the store has had its time. */
  invalidate(url: string, status: number, fields: HttpFields): Promise<unknown> {
    const deletions = invalidatedUrls(url, status, fields).map((each) => this.#delete(each));
    return this.#settings.repository.inTime(Promise.all(deletions));
  }

  async purge(url: string | URL): Promise<void> {
    await Promise.all(spellingsOf('purge', url).map((each) => this.#delete(each)));
  }

  async purgePrefix(prefix: string | URL): Promise<void> {
    const keys = spellingsOf('purgePrefix', prefix).map((each) => this.#keyOf(each));
    for (const key of keys) this.#flights.invalidatePrefix(key);
    for (const key of keys) await this.#settings.repository.deleteByPrefix(key);
  }

  #keyOf(url: string): string {
    return `${this.#form.namespace.name} ${url}`;
  }

  #delete(url: string): Promise<void> {
    const key = this.#keyOf(url);
    this.#flights.invalidate(key);
    return this.#settings.repository.delete(key);
  }

  #isFor(request: CacheRequest, { head, policy }: StoredResponse): boolean {
    const { credentials } = request;
    if (head.kind !== this.#form.kind) return false;
    return (
      head.kind === 'private' || credentials.length === 0 || allowsCredentials(policy, head.selector.names, credentials)
    );
  }

  #decide(
    key: string,
    request: CacheRequest<Origin>,
    { response, varyNames }: Lookup,
  ): CacheReply<Origin> | Promise<CacheReply<Origin>> {
    const { mode, traits } = request;
    const stored = response && mode !== 'reload' && this.#isFor(request, response) ? response : undefined;
    let why = response ? 'request' : varyNames ? 'vary-miss' : 'uri-miss';
    if (stored) {
      const age = stored.ageAt(Date.now());
      const takesAny = mode === 'force-cache' || mode === 'only-if-cached';
      const reuse = takesAny ? 'serve' : reuseOf(stored.policy, age, traits.directives);
      if (reuse === 'serve-and-revalidate' && !traits.directives.onlyIfCached) this.#refresh(key, request, stored);
      if (reuse !== 'revalidate') {
        request.onReuse?.(stored);
        return this.replies.hit(request, this.#withHeldBody(stored), age);
      }
      if (age >= stored.policy.lifetime) why = 'stale';
    }
    if (mode === 'only-if-cached') throw notCached();
    // RFC 9111 section 5.2.1.7.
    if (traits.directives.onlyIfCached) return this.replies.empty(HttpStatus.GATEWAY_TIMEOUT, 'detail=only-if-cached');
    return this.#collapse({ key, request, stale: stored, why }, varyNames ?? []);
  }

  /** A store outside the process gives each request a copy, and slow clients would hold them all. */
  #withHeldBody(stored: StoredResponse): StoredResponse {
    stored.body = this.budget.held(stored.head.id) ?? stored.body;
    return stored;
  }

  /** RFC 5861 section 3. */
  #refresh(key: string, request: CacheRequest<Origin>, stale: StoredResponse): void {
    const group = groupOf(key, request, stale.head.selector.names);
    if (!this.#flights.find(group)) this.#flights.begin({ key, request, stale, group, isBackground: true });
  }

  /** Waits for a like request if there is one. If the response turns out to vary, it does so once more. */
  async #collapse(miss: Miss<Origin>, varyNames: readonly string[], isRepeat = false): Promise<CacheReply<Origin>> {
    const { key, request, stale, why } = miss;
    const { directives, hasRange, isConditional } = request.traits;
    const isWhole = !request.isHead && !hasRange;
    const group = isWhole && this.#collapseTimeout > 0 ? groupOf(key, request, varyNames) : undefined;
    const wantsOwn = request.mode === 'reload' || directives.noCache || directives.maxAge === 0;
    const flight = group === undefined || wantsOwn ? undefined : this.#flights.find(group);
    if (group === undefined || !flight || !this.#flights.isWorthWaiting(group)) {
      // The 304 that answers a client's own conditions is of no use to others.
      return this.#lead(miss, isConditional && !(stale && hasValidator(stale.fields)) ? undefined : group);
    }
    const arrivedAt = Date.now();
    const outcome = await flight.follow(request, this.#collapseTimeout);
    if (outcome && stale && replacesError(outcome, request, stale, this.#settings))
      return this.#standIn(miss, stale, outcome);
    const response = outcome?.response;
    if (response && !selects(request, response.head.selector)) {
      return isRepeat ? this.#lead(miss, undefined) : this.#collapse(miss, response.head.selector.names, true);
    }
    const reply = outcome && response && this.#share(request, outcome, response, arrivedAt, `fwd=${why}; collapsed`);
    if (reply) return reply;
    const isFailure = outcome && (outcome.origin?.status ?? Infinity) >= HttpStatus.INTERNAL_SERVER_ERROR;
    if (!isFailure) this.#flights.noteSharing(group, false);
    return this.#lead(miss, undefined);
  }

  /** A response is reused only if it would have been a hit when the request came (RFC 9111 section 4). */
  #share(
    request: CacheRequest,
    outcome: Outcome<Origin>,
    response: StoredResponse,
    arrivedAt: number,
    parameters: string,
  ): CacheReply<never> | undefined {
    const { initialAge, receivedAt } = response.head;
    const age = Math.max(initialAge + arrivedAt - receivedAt, 0);
    const isUsable = reuseOf(response.policy, age, request.traits.directives) !== 'revalidate';
    if (!isUsable || !this.#isFor(request, response) || outcome.origin?.isPersonal()) return undefined;
    const { replies } = this;
    request.onReuse?.(response);
    if (outcome.is !== 'arriving') return replies.fromStored(request, response, response.ageAt(Date.now()), parameters);
    const notModified = replies.notModified(request, { ...response.head, fields: response.fields }, parameters);
    if (notModified) return notModified;
    const content = outcome.body.join(refetchFor(request, response));
    return (
      content && { ...replies.arriving(response, outcome.length, parameters), content, arrived: outcome.body.arrived }
    );
  }

  async #lead(miss: Miss<Origin>, group: string | undefined): Promise<CacheReply<Origin>> {
    const { key, request, stale, why } = miss;
    const outcome = await this.#flights.begin({ key, request, stale, group, isBackground: false }).lead();
    if (stale && outcome.is !== 'arriving' && replacesError(outcome, request, stale, this.#settings)) {
      discard(outcome.origin);
      return this.#standIn(miss, stale, outcome);
    }
    if (outcome.is === 'failed') throw outcome.error;
    const { origin, response } = outcome;
    if (group !== undefined && response?.policy.lifetime) this.#flights.noteSharing(group, true);
    const parameters = `fwd=${why}; fwd-status=${origin.status}${response ? '; stored' : ''}`;
    if (outcome.is === 'confirmed')
      return this.replies.fromStored(request, outcome.confirmed, 0, parameters, outcome.fields);
    if (outcome.is === 'refused') {
      return this.replies.fromOrigin(origin, outcome.refusal ? `${parameters}; detail=${outcome.refusal}` : parameters);
    }
    const content = outcome.content ?? origin.content;
    return { ...this.replies.fromOrigin(origin, parameters), content, arrived: outcome.body.arrived };
  }

  #standIn({ request, why }: Miss<Origin>, stale: StoredResponse, { origin }: Outcome<Origin>): CacheReply<never> {
    const parameters = `fwd=${why}${origin ? `; fwd-status=${origin.status}` : ''}; detail=stale-if-error`;
    request.onReuse?.(stale);
    return this.replies.fromStored(request, stale, stale.ageAt(Date.now()), parameters);
  }
}

/** Equal for requests that can expect to share a response. Those with credentials seldom can, so they wait apart. */
function groupOf(key: string, request: CacheRequest, varyNames: readonly string[]): string {
  const values = varyNames.length > 0 ? JSON.stringify([varyNames, selectorOf(request, varyNames).values]) : '';
  return `${key}\n${request.partition}\n${request.credentials.length > 0}\n${values}`;
}

/** As a URL parser writes it, and as it is given: a client need not encode what a browser does. */
function spellingsOf(method: string, url: string | URL): string[] {
  const text = url instanceof URL ? url.href : url;
  const [, start, target] = (typeof text === 'string' && /^(https?:\/\/[^/?#]+)([^#]*)/i.exec(text)) || [];
  if (start === undefined || !URL.canParse(text)) {
    throw new InvalidArgumentError(
      `${method} needs a URL such as "https://example.test/news/", not ${describeValue(url)}`,
    );
  }
  const { origin, pathname, search } = new URL(text);
  return [...new Set([origin + pathname + search, ...(target?.startsWith('/') ? [origin + target] : [])])];
}
