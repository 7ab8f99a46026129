// `pierhead/constants` loads this file, so it must not import from `node:`.

/** One item in one list. */
export interface Registration<Item = unknown> {
  readonly list: object;
  /** Registrations of one list with equal keys stand for the same thing, so only the last of them applies. */
  readonly key: unknown;
  readonly item: Item;
}

/** The code that registrations belong to. Under `pierhead run` that is one app in one version. */
export interface Scope {
  /** The registrations that apply here. A later one overrides an earlier one. */
  readonly visible: Iterable<Registration>;
  /** Those of them that a new registration must not contradict. It may override the others. */
  readonly own: Iterable<Registration>;
  add(registration: Registration): void;
  /** While an app loads: what its last version kept under `name`, or else `fresh`. The next version gets it in turn. */
  keep<Value>(name: string, fresh: Value): Value;
  /** Runs `action`, and all that it starts, in this scope. */
  run<Result>(action: () => Result): Result;
}

/** What the command installs in order to keep the versions of an app apart. */
export interface Scopes {
  /** The scope of the running code. Outside any app, that is the version which gets new requests. */
  readonly current: Scope;
  /** The registrations of every version that has not stopped. */
  readonly all: Iterable<Registration>;
  delete(registration: Registration): void;
}

let scopes: Scopes | undefined;

/** The items that were last computed, by scope and list. */
let cache = new WeakMap<Scope | Scopes, Map<object, readonly unknown[]>>();

/** From now on, registrations belong to the current one of `installed`. Earlier ones apply in all scopes. */
export function installScopes(installed: Scopes): void {
  scopes = installed;
}

/** To be called whenever a scope's registrations may have changed. */
export function scopesChanged(): void {
  cache = new WeakMap();
}

/** For work that continues outside the caller's async context. `undefined` except under the command. */
export function currentScope(): Scope | undefined {
  return scopes?.current;
}

/** Runs `action` in a scope that `currentScope` gave. */
export function runInScope<Result>(scope: Scope | undefined, action: () => Result): Result {
  return scope ? scope.run(action) : action();
}

/**
 * What users have registered of one kind. The arrays that it returns keep their identity until a registration changes,
 * so what is derived from one can be cached in a `WeakMap`.
 */
export class Registrations<Item> {
  readonly #keyOf: (item: Item) => unknown;
  readonly #processWide = new Set<Registration<Item>>();
  #processWideItems: readonly Item[] = [];
  #isScoped = false;

  /** @param keyOf Says which items stand for the same thing, such as a plugin in two versions of an app. */
  constructor(keyOf: (item: Item) => unknown = (item) => item) {
    this.#keyOf = keyOf;
  }

  /** The items that apply to the running code, one for each key. Where two disagree, the later one wins. */
  get current(): readonly Item[] {
    return this.#isScoped && scopes ? this.#cached(scopes.current) : this.#processWideItems;
  }

  /** The items of every version that has not stopped, for code that serves several at once. The newest come last. */
  get all(): readonly Item[] {
    return this.#isScoped && scopes ? this.#cached(scopes) : this.#processWideItems;
  }

  /** The items to check a new one against. Those of other apps and other versions are not duplicates, and are left out. */
  get own(): readonly Item[] {
    return this.#itemsIn(scopes?.current.own ?? []);
  }

  /** @returns A function that undoes the registration. */
  add(item: Item): () => void {
    const registration = { list: this, key: this.#keyOf(item), item };
    if (scopes) {
      this.#isScoped = true;
      scopes.current.add(registration);
    } else {
      this.#processWide.add(registration);
    }
    this.#onChange();
    return () => this.#delete(registration);
  }

  /** Undoes the registration that now applies for `key`, and says whether there was one. */
  deleteByKey(key: unknown): boolean {
    const registration = this.#among(scopes?.current.visible ?? []).findLast((each) => each.key === key);
    if (registration) this.#delete(registration);
    return registration !== undefined;
  }

  #delete(registration: Registration<Item>): void {
    if (!this.#processWide.delete(registration)) scopes?.delete(registration);
    this.#onChange();
  }

  #onChange(): void {
    this.#processWideItems = this.#itemsIn([]);
    scopesChanged();
  }

  #cached(source: Scope | Scopes): readonly Item[] {
    let items = cache.get(source)?.get(this) as readonly Item[] | undefined;
    if (!items) {
      items = this.#itemsIn('visible' in source ? source.visible : source.all);
      cache.set(source, (cache.get(source) ?? new Map()).set(this, items));
    }
    return items;
  }

  #itemsIn(scoped: Iterable<Registration>): Item[] {
    const items = new Map<unknown, Item>();
    for (const { key, item } of this.#among(scoped)) {
      items.delete(key);
      items.set(key, item);
    }
    return [...items.values()];
  }

  #among(scoped: Iterable<Registration>): Registration<Item>[] {
    return [...this.#processWide, ...[...scoped].filter((each): each is Registration<Item> => each.list === this)];
  }
}
