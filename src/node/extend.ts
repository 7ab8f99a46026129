/** Wraps a method of this one object, so that its class, or the app's subclass, stays as it is. */
export function extend(
  server: object,
  name: string,
  wrapper: (inherited: () => unknown, args: unknown[]) => unknown,
): void {
  const own = Object.getOwnPropertyDescriptor(server, name)?.value;
  const value = (...args: unknown[]): unknown =>
    wrapper(() => (own ?? Object.getPrototypeOf(server)[name]).apply(server, args), args);
  Object.defineProperty(server, name, { value, writable: true, configurable: true });
}
