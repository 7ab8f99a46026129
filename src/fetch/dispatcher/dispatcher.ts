import { checkValue, is } from '../../base/options.js';
import { HttpClient } from '../../client/http-client.js';
import { DispatchedCall, type DispatchOptions } from './call.js';
import { adaptHandler, type LegacyHandler, type ModernHandler } from './handler.js';

/** Whatever the installed types of `fetch` take as a dispatcher. Of its methods only `dispatch` exists. */
export type FetchDispatcher = RequestInit extends { dispatcher?: infer Dispatcher } ? NonNullable<Dispatcher> : object;

const CLIENT_RULE = is.rule('an HttpClient', (value) => value instanceof HttpClient);

/**
 * Lets `fetch` send through `client`: its pools, protocols, proxies and leniency. Redirects and decoding stay with
 * `fetch`. Credentials are sent only if they were given for one origin, under `origins`.
 *
 * @example
 * const dispatcher = createDispatcher(new HttpClient({ pool: { maxConnections: 8 } }));
 * const response = await fetch('https://example.test/', { dispatcher });
 */
export function createDispatcher(client: HttpClient): FetchDispatcher {
  checkValue('The argument of createDispatcher', client, CLIENT_RULE);
  function dispatch(options: DispatchOptions, handler: ModernHandler | LegacyHandler): boolean {
    new DispatchedCall(adaptHandler(handler)).start(client, options);
    // There is never a need to wait for a drain: the client has a queue of its own.
    return true;
  }
  return { dispatch } as unknown as FetchDispatcher;
}
