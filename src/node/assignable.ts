/**
 * Lets an assignment to one of these getters make an own property instead of throwing. Programs add their own members
 * to a request, so a getter that is newer than a program must not take the name from it.
 */
export function makeAssignable<Target extends object>(prototype: Target, names: readonly (keyof Target)[]): void {
  for (const name of names) {
    Object.defineProperty(prototype, name, {
      set(this: Target, value: unknown) {
        Object.defineProperty(this, name, { value, writable: true, enumerable: true, configurable: true });
      },
    });
  }
}
