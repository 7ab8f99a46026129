import { HttpField } from '../http/http-field.js';

/** Each name is compared with every other, so a longer list is left to the real class. */
const MAX_COMPARED_NAMES = 32;

/** The fields of `Headers`, or of an everyday object that is surely valid. `undefined` for all else. */
export function toFields(headers: unknown): HttpField[] | undefined {
  try {
    if (Object.getPrototypeOf(headers) !== Object.prototype) {
      return headers instanceof Headers
        ? Array.from(headers, ([name, value]) => new HttpField(name, value))
        : undefined;
    }
    const names = Object.keys(headers as object);
    if (names.length > MAX_COMPARED_NAMES || Object.getOwnPropertySymbols(headers).length > 0) return undefined;
    const fields = new Array<HttpField>(names.length);
    for (let index = 0; index < names.length; index++) {
      const name = names[index] as string;
      const value = (headers as Record<string, unknown>)[name];
      if (typeof value !== 'string') return undefined;
      const field = new HttpField(name, value);
      // Two spellings of one name are joined.
      for (let earlier = 0; earlier < index; earlier++) {
        if (fields[earlier]?.lowerCaseName === field.lowerCaseName) return undefined;
      }
      fields[index] = field;
    }
    return fields;
  } catch {
    return undefined;
  }
}
