import type { HttpFields } from '../../http/http-fields.js';
import { isToken } from '../../http/syntax.js';
import { delegate } from '../lazy-globals/delegate.js';

let hasPrototype = false;

function refuseChange(): never {
  throw new TypeError('immutable');
}

/**
 * The immutable headers of a fetched response. It looks a header up by itself. For the rest it makes real Headers, and
 * `delegate` passes on every member that is not defined here.
 */
export class FetchedHeaders {
  readonly #fields: HttpFields;
  #real: Headers | undefined;

  private constructor(fields: HttpFields) {
    this.#fields = fields;
  }

  static from(fields: HttpFields): Headers {
    if (!hasPrototype) {
      delegate(FetchedHeaders.prototype, Headers.prototype, (headers) => headers.#toReal());
      Object.defineProperty(FetchedHeaders.prototype, 'constructor', { value: Headers });
      hasPrototype = true;
    }
    return new FetchedHeaders(fields) as unknown as Headers;
  }

  get(...args: [name: string]): string | null {
    const [name] = args;
    const values = typeof name === 'string' && isToken(name) ? this.#fields.getAll(name) : undefined;
    // Headers has the rules for joining values, and the errors.
    return values && values.length <= 1 ? (values[0] ?? null) : this.#toReal().get(...args);
  }

  has(...args: [name: string]): boolean {
    return this.get(...args) !== null;
  }

  /** The callback is given these headers, since the real ones could be changed. */
  forEach(callback: (value: string, name: string, headers: unknown) => void, thisArgument?: unknown): void {
    const visit = (value: string, name: string): void => callback.call(thisArgument, value, name, this);
    this.#toReal().forEach(typeof callback === 'function' ? visit : callback);
  }

  append(): never {
    refuseChange();
  }

  delete(): never {
    refuseChange();
  }

  set(): never {
    refuseChange();
  }

  #toReal(): Headers {
    if (this.#real) return this.#real;
    this.#real = new Headers();
    for (const { name, value } of this.#fields) {
      try {
        this.#real.append(name, value);
      } catch {
        // Only a lenient compliance mode lets in a field that Headers cannot hold.
      }
    }
    return this.#real;
  }
}
