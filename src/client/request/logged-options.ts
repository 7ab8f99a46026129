import { inspect } from 'node:util';
import { HIDDEN } from '../../base/log-text.js';
import { HttpFields } from '../../http/http-fields.js';
import type { RequestOptions } from './request-options.js';

const SECRET_OPTIONS = ['auth', 'body', 'cookieJar', 'headers', 'json', 'trailers'];

/** Options that keep their secrets out of `inspect` and `JSON.stringify`. */
class LoggedOptions {
  toJSON(): object {
    const shown = ([name, value]: [string, unknown]): unknown[] => [
      name,
      value && SECRET_OPTIONS.includes(name) ? HIDDEN : value,
    ];
    return Object.fromEntries(Object.entries(this).map(shown));
  }

  [inspect.custom](): string {
    return inspect(this.toJSON());
  }
}

/** `options`, or if they may hold a secret, a copy that is safe to log. */
export function safeToLog(options: RequestOptions, hasSensitiveNames: boolean): RequestOptions {
  if (options instanceof LoggedOptions) return options as RequestOptions;
  const { auth, body, cookieJar, headers, json, trailers } = options;
  // Fields hide the values of the standard sensitive headers themselves.
  const showsHeaders = headers && (hasSensitiveNames || !(headers instanceof HttpFields));
  if (!(auth || body || cookieJar || showsHeaders || json || trailers)) return options;
  const copy = new LoggedOptions() as Record<string, unknown> & LoggedOptions;
  for (const name in options) copy[name] = options[name as keyof RequestOptions];
  return copy as RequestOptions;
}
