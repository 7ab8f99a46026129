import { HttpField } from '../http/http-field.js';

/** Each name is compared with every other, so a longer list is left to the real class. */
const MAX_COMPARED_NAMES = 32;

/** The fields of `Headers`, or of an everyday object that is surely valid. `undefined` for all else. */
export function toFields(headers: unknown): HttpField[] | undefined {
  const fields: HttpField[] = [];
  try {
    if (headers instanceof Headers) {
      for (const [name, value] of headers) fields.push(new HttpField(name, value));
      return fields;
    }
    if (Object.getPrototypeOf(headers) !== Object.prototype) return undefined;
    const names = Object.keys(headers as object);
    if (names.length > MAX_COMPARED_NAMES || Object.getOwnPropertySymbols(headers).length > 0) return undefined;
    for (const name of names) {
      const value = (headers as Record<string, unknown>)[name];
      if (typeof value !== 'string') return undefined;
      const field = new HttpField(name, value);
      // Two spellings of one name are joined.
      if (fields.some((other) => other.lowerCaseName === field.lowerCaseName)) return undefined;
      fields.push(field);
    }
    return fields;
  } catch {
    return undefined;
  }
}
