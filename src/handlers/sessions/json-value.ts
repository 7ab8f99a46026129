import { InvalidArgumentError, quote, toError } from '../../base/errors.js';

/** As `JSON.stringify`, but refuses what would come back as something else: a Date, a Map, NaN. */
export function toJson(name: string, value: unknown): string {
  if (typeof value !== 'object' && isJson(value)) return JSON.stringify(value);
  try {
    return JSON.stringify(value, function check(this: Record<string, unknown>, key: string) {
      const original = this[key];
      // A property that is left out reads as undefined all the same.
      const isOmitted = original === undefined && key !== '' && !Array.isArray(this);
      if (isOmitted || isJson(original)) return original;
      const kind = typeof original === 'object' ? original?.constructor?.name : typeof original;
      throw new TypeError(`it holds ${typeof original === 'number' ? original : `a value of type ${kind}`}`);
    });
  } catch (cause) {
    const message = `The session value ${quote(name)} must be plain JSON, but ${toError(cause).message}`;
    throw new InvalidArgumentError(message, { cause });
  }
}

/** Frozen throughout, because a change in place would never reach the store. */
export function fromJson(text: string): unknown {
  return deepFreeze(JSON.parse(text));
}

export function deepFreeze(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  for (const member of Object.values(value)) deepFreeze(member);
  return Object.freeze(value);
}

function isJson(value: unknown): boolean {
  if (typeof value !== 'object')
    return typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
  if (value === null || Array.isArray(value)) return true;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}
