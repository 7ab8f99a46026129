/**
 * Makes `standIn` inherit from `native`, both prototypes, and hands each member that it does not define itself to
 * the real object. So a member that a later Node adds works too.
 */
export function delegate<StandIn extends object>(
  standIn: StandIn,
  native: object,
  toReal: (standIn: StandIn) => object,
): void {
  Object.setPrototypeOf(standIn, native);
  for (const key of Reflect.ownKeys(native)) {
    const { get, value, enumerable } = Object.getOwnPropertyDescriptor(native, key) as PropertyDescriptor;
    if (Object.hasOwn(standIn, key)) {
      Object.defineProperty(standIn, key, { enumerable });
    } else if (get) {
      const getter = function (this: StandIn): unknown {
        return Reflect.get(toReal(this), key);
      };
      Object.defineProperty(standIn, key, { get: getter, enumerable, configurable: true });
    } else if (typeof value === 'function') {
      const method = function (this: StandIn, ...args: unknown[]): unknown {
        const real = toReal(this);
        return Reflect.apply(Reflect.get(real, key), real, args);
      };
      Object.defineProperty(standIn, key, { value: method, enumerable, writable: true, configurable: true });
    }
  }
}

/** A stand-in keeps the Headers that it has handed out, so the real object must be told of changes to them. */
export function copyHeaders(from: Headers, to: Headers): void {
  if (from === to) return;
  for (const name of [...to.keys()]) to.delete(name);
  for (const [name, value] of from) to.append(name, value);
}
