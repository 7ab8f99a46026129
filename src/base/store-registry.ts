import { quote } from './errors.js';
import { checkOptions, checkValue, is } from './options.js';
import { Registry } from './registry.js';

declare const CHECKED: unique symbol;

/** A user's store with options that have passed the type check, from `StoreHandle.with`. */
export interface ConfiguredStore {
  readonly name: string;
  readonly options: object;
  readonly [CHECKED]: true;
}

/** The name and typed options of a registered store. */
export interface StoreHandle<Options> {
  readonly name: string;
  with(options: Options): ConfiguredStore;
}

export const STORE_RULE = is.rule(
  "a store's name, or { name, options }",
  (value) => typeof value === 'string' || is.object.test(value),
);

interface StorePlugin<Store, Context extends unknown[]> {
  readonly name: string;
  create(options: object, ...context: Context): Store;
}

/** The stores of one kind, which an option chooses by name or by `{ name, options }`. */
export class StoreRegistry<Store, Context extends unknown[] = []> extends Registry<StorePlugin<Store, Context>> {
  readonly #kind: string;
  readonly #methods: readonly (keyof Store & string)[];

  /** @param methods Those that each store must have. */
  constructor(kind: string, methods: readonly (keyof Store & string)[]) {
    super(kind, { create: is.function });
    this.#kind = kind;
    this.#methods = methods;
  }

  add<Options extends object>(plugin: StorePlugin<Store, Context>): StoreHandle<Options> {
    this.register(plugin);
    const { name } = plugin;
    return { name, with: (options) => ({ name, options }) as unknown as ConfiguredStore };
  }

  create(choice: string | { name: string; options?: object }, ...context: Context): Store {
    const chosen = typeof choice === 'string' ? { name: choice } : choice;
    checkOptions(`a ${this.#kind}`, chosen, { name: is.required(is.string), options: is.object });
    const store = this.get(chosen.name).create(chosen.options ?? {}, ...context);
    for (const method of this.#methods) {
      checkValue(`${method} of the ${this.#kind} ${quote(chosen.name)}`, store?.[method], is.function);
    }
    return store;
  }
}
