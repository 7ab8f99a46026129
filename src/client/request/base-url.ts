import { InvalidArgumentError } from '../../base/errors.js';
import { type Location, locate, type Origin } from './origin.js';

const ABSOLUTE_URL = /^\s*[a-z][a-z\d+.-]*:\/\//i;

/** The option `baseUrl`. A path is appended to it, never resolved against it, so no path can name another origin. */
export class BaseUrl {
  readonly origin: Origin;
  readonly #userInfo: string | undefined;
  readonly #href: string;
  /** Without a final slash. */
  readonly #prefix: string;

  constructor(url: string | URL) {
    const { origin, target, userInfo } = locate(url);
    if (target.includes('?')) {
      throw new InvalidArgumentError(
        'The option baseUrl of HttpClient cannot have a query. Give each request a query.',
      );
    }
    this.origin = origin;
    this.#userInfo = userInfo;
    this.#href = origin.href + target;
    this.#prefix = target.endsWith('/') ? this.#href.slice(0, -1) : this.#href;
  }

  locate(url: string | URL): Location {
    if (typeof url !== 'string' || ABSOLUTE_URL.test(url)) return locate(url);
    const location = locate(this.#append(url));
    return this.#userInfo === undefined ? location : { ...location, userInfo: this.#userInfo };
  }

  #append(path: string): string {
    if (path === '' || path.startsWith('?')) return this.#href + path;
    return path.startsWith('/') ? this.#prefix + path : `${this.#prefix}/${path}`;
  }
}
