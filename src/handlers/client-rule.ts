import { is } from '../base/options.js';
import type { HttpClient } from '../client/index.js';

/** For the option `client` of a handler that calls other servers. */
export const CLIENT_RULE = is.rule('an HttpClient', (value) =>
  is.function.test((value as HttpClient | null)?.roundTrip),
);
