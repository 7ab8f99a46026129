import { noop } from '../base/callback.js';
import { withDeadline } from '../base/store-deadline.js';
import { digestOf, type Selecting, selectorId, selects } from '../http/caching/variants.js';
import { type Entry, StoredResponse, type Variant, VariantList } from './entry.js';
import type { GuardedStore } from './guarded-store.js';

/** Responses that wait for a slow store. Past either limit a response is not stored. */
const MAX_PENDING_SAVES = 1024;
const MAX_PENDING_SIZE = 64 * 1024 * 1024;
/** Invalidations that the store has failed, and that are remembered until they succeed. */
const MAX_FAILED_DELETES = 10_000;

/** What is stored for one request. */
export interface Lookup {
  readonly response?: StoredResponse;
  /** The names in the Vary of the URL's newest response, if it has any response. */
  readonly varyNames?: readonly string[];
}

const NOTHING: Lookup = {};

const variantKey = (key: string, id: string): string => `${key} ${id}`;

function lookUp(entry: Entry | undefined, request: Selecting): Lookup {
  if (!(entry instanceof StoredResponse)) return NOTHING;
  const { selector } = entry.head;
  return { response: selects(request, selector) ? entry : undefined, varyNames: selector.names };
}

/** Keeps the responses of each URL in a store that knows only keys. Changes to one URL happen in order. */
export class Repository {
  readonly #store: GuardedStore;
  readonly #maxVariants: number;
  readonly #grace: number;
  /** By key, the last change that has not settled. It never rejects. */
  readonly #changes = new Map<string, Promise<void>>();
  /** As digests, since a key may be long. */
  readonly #failedDeletes = new Set<string>();
  #pendingSaves = 0;
  #pendingSize = 0;

  /** @param grace The least time for which a stale response is kept. */
  constructor(store: GuardedStore, maxVariants: number, grace: number) {
    this.#store = store;
    this.#maxVariants = maxVariants;
    this.#grace = grace;
  }

  /** Never rejects, and makes no promise if the store makes none. */
  find(key: string, request: Selecting): Lookup | Promise<Lookup> {
    const change = this.#changes.size > 0 ? this.#changes.get(key) : undefined;
    if (change === undefined) return this.#find(key, request);
    if (this.#store.isPaused) return NOTHING;
    return this.inTime(change).then((isDone) => (isDone ? this.#find(key, request) : NOTHING));
  }

  /** Whether `work` succeeds within the time that a request waits for the store. */
  inTime(work: Promise<unknown>, timeout = this.#store.timeout): Promise<boolean> {
    return withDeadline(work, timeout, () => new Error()).then(
      () => true,
      () => false,
    );
  }

  /** Never rejects. */
  async save(key: string, response: StoredResponse): Promise<void> {
    const { size } = response;
    if (this.#store.isPaused || this.#pendingSaves >= MAX_PENDING_SAVES || this.#pendingSize > MAX_PENDING_SIZE) return;
    this.#pendingSaves++;
    this.#pendingSize += size;
    await this.#change(key, () => this.#save(key, response)).catch(noop);
    this.#pendingSaves--;
    this.#pendingSize -= size;
  }

  /** Deletes one response, unless another has taken its place. Never rejects. */
  remove(key: string, { head }: StoredResponse): Promise<void> {
    return this.#change(key, async () => {
      const isVariant = (await this.#store.get(key)) instanceof VariantList;
      const place = isVariant ? variantKey(key, selectorId(head.selector)) : key;
      const present = await this.#store.get(place);
      if (present instanceof StoredResponse && present.head.id === head.id) await this.#store.delete(place);
    }).catch(noop);
  }

  /** Deletes every response of a URL. */
  delete(key: string): Promise<void> {
    return this.#change(key, () => this.#delete(key));
  }

  async deleteByPrefix(prefix: string): Promise<void> {
    await this.whenSettled();
    await this.#store.deleteByPrefix(prefix);
  }

  async whenSettled(): Promise<void> {
    if (this.#changes.size > 0) await this.inTime(Promise.all(this.#changes.values()), this.#store.writeTimeout);
  }

  #find(key: string, request: Selecting): Lookup | Promise<Lookup> {
    if (this.#hasFailedDelete(key)) return NOTHING;
    const entry = this.#store.get(key);
    return entry instanceof Promise
      ? entry.then((found) => this.#choose(key, found, request))
      : this.#choose(key, entry, request);
  }

  #choose(key: string, entry: Entry | undefined, request: Selecting): Lookup | Promise<Lookup> {
    if (!(entry instanceof VariantList)) return lookUp(entry, request);
    const variant = entry.variants.find(({ selector }) => selects(request, selector));
    if (variant === undefined) return { varyNames: entry.variants[0]?.selector.names };
    const chosen = this.#store.get(variantKey(key, variant.id));
    return chosen instanceof Promise ? chosen.then((found) => lookUp(found, request)) : lookUp(chosen, request);
  }

  #hasFailedDelete(key: string): boolean {
    return this.#failedDeletes.size > 0 && this.#failedDeletes.has(digestOf(key));
  }

  #change(key: string, action: () => Promise<unknown>): Promise<void> {
    const result = (this.#changes.get(key)?.then(action) ?? action()).then(noop);
    const forget = (): void => void (this.#changes.get(key) === settled && this.#changes.delete(key));
    const settled: Promise<void> = result.then(forget, forget);
    this.#changes.set(key, settled);
    return result;
  }

  async #save(key: string, response: StoredResponse): Promise<unknown> {
    if (this.#hasFailedDelete(key)) await this.#delete(key);
    const present = await this.#store.get(key);
    if (present === undefined) return this.#store.set(key, response, response.expiresAt(this.#grace));
    const added = this.#variantOf(response);
    const earlier = present instanceof VariantList ? present.variants : [this.#variantOf(present)];
    const others = earlier.filter(({ id }) => id !== added.id);
    const kept = others.filter(({ expiresAt }) => expiresAt > Date.now()).slice(0, this.#maxVariants - 1);
    if (present instanceof StoredResponse) {
      const [moved] = kept;
      if (moved === undefined) return this.#store.set(key, response, added.expiresAt);
      await this.#store.set(variantKey(key, moved.id), present, moved.expiresAt);
    }
    // The list comes last, so that it never leads to an older response than it names.
    await this.#store.set(variantKey(key, added.id), response, added.expiresAt);
    const variants = [added, ...kept];
    await this.#store.set(key, new VariantList(variants), Math.max(...variants.map(({ expiresAt }) => expiresAt)));
    const dropped = others.filter((each) => !kept.includes(each));
    return this.#deleteVariants(key, dropped);
  }

  async #delete(key: string): Promise<void> {
    try {
      const present = await this.#store.get(key);
      await this.#store.delete(key);
      // Another process may be about to write the list back.
      if (present instanceof VariantList) await this.#deleteVariants(key, present.variants);
      if (this.#failedDeletes.size > 0) this.#failedDeletes.delete(digestOf(key));
    } catch (thrown) {
      if (this.#failedDeletes.size < MAX_FAILED_DELETES) this.#failedDeletes.add(digestOf(key));
      throw thrown;
    }
  }

  #deleteVariants(key: string, variants: readonly Variant[]): Promise<unknown> {
    return Promise.all(variants.map(({ id }) => this.#store.delete(variantKey(key, id))));
  }

  #variantOf(response: StoredResponse): Variant {
    const { selector } = response.head;
    return { id: selectorId(selector), selector, expiresAt: response.expiresAt(this.#grace) };
  }
}
