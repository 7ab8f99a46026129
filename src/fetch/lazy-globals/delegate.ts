/**
 * Makes `lazy` inherit from `native`, both prototypes, and hands each member that it does not define itself to
 * the real object. So a member that a later Node adds works too.
 */
export function delegate<Lazy extends object>(lazy: Lazy, native: object, toReal: (lazy: Lazy) => object): void {
  Object.setPrototypeOf(lazy, native);
  for (const key of Reflect.ownKeys(native)) {
    const { get, value, enumerable } = Object.getOwnPropertyDescriptor(native, key) as PropertyDescriptor;
    if (Object.hasOwn(lazy, key)) {
      Object.defineProperty(lazy, key, { enumerable });
    } else if (get) {
      const getter = function (this: Lazy): unknown {
        return Reflect.get(toReal(this), key);
      };
      Object.defineProperty(lazy, key, { get: getter, enumerable, configurable: true });
    } else if (typeof value === 'function') {
      const method = function (this: Lazy, ...args: unknown[]): unknown {
        const real = toReal(this);
        return Reflect.apply(Reflect.get(real, key), real, args);
      };
      Object.defineProperty(lazy, key, { value: method, enumerable, writable: true, configurable: true });
    }
  }
}

/** A lazy object keeps the Headers that it has handed out, so the real object must be told of changes to them. */
export function copyHeaders(from: Headers, to: Headers): void {
  if (from === to) return;
  for (const name of [...to.keys()]) to.delete(name);
  for (const [name, value] of from) to.append(name, value);
}
