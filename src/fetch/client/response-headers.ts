import type { HttpFields } from '../../http/http-fields.js';

let immutablePrototype: object | undefined;

function refuseChange(): never {
  throw new TypeError('immutable');
}

/** Real `Headers` that refuse changes, as those of a fetched response do. */
export function toImmutableHeaders(fields: HttpFields): Headers {
  const headers = new Headers();
  for (const { name, value } of fields) {
    try {
      headers.append(name, value);
    } catch {
      // Only a lenient compliance mode lets in a field that Headers cannot hold.
    }
  }
  const method = { value: refuseChange, writable: true, configurable: true };
  immutablePrototype ??= Object.create(Headers.prototype, { append: method, delete: method, set: method });
  return Object.setPrototypeOf(headers, immutablePrototype as object);
}
