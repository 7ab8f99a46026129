import { PierheadError } from '../../base/errors.js';
import { isSensitiveHeader } from '../../constants/facts.js';
import type { DispatchOptions } from '../dispatcher/options.js';
import { LazyRequest } from '../lazy-globals/request.js';
import { nodeFetch } from './original-fetch.js';
import { type FetchInit, type FetchInput, isRequest, membersOf } from './plain-request.js';

/** What Node's `fetch` uses of a dispatcher. */
interface Dispatcher {
  readonly isMockActive?: boolean | undefined;
  dispatch(options: DispatchOptions, handler: object): boolean;
}

/**
 * Leaves a call to Node's `fetch`, and has it send through `dispatcher`.
 * @param sensitiveNames The `sensitiveHeaders` of a client, in lower case.
 */
export async function fetchByDispatcher(
  input: FetchInput,
  init: FetchInit,
  dispatcher: object | undefined,
  sensitiveNames?: ReadonlySet<string>,
): Promise<Response> {
  const real = LazyRequest.unwrap(input) as FetchInput;
  const inner = dispatcher as Dispatcher | undefined;
  if (typeof init !== 'object' || inner === undefined) return nodeFetch(real, init);
  const request = isRequest(real) ? real : undefined;
  const given = membersOf(init);
  // Any member of an init makes the Request constructor reset these two, and our dispatcher must not.
  const keepsReferrer = request && Object.keys(given).length === 0;
  const members = keepsReferrer ? { referrer: request.referrer, referrerPolicy: request.referrerPolicy } : given;
  const omitsCredentials = (init.credentials ?? request?.credentials) === 'omit';
  return nodeFetch(real, {
    ...members,
    dispatcher: guardRedirects(inner, omitsCredentials, sensitiveNames),
  } as RequestInit);
}

/** A dispatcher for the hops of one call. It keeps the client's rules for redirects, which are stricter than Node's. */
function guardRedirects(
  inner: Dispatcher,
  omitsCredentials: boolean,
  sensitiveNames?: ReadonlySet<string>,
): Dispatcher {
  let previous: string | undefined;
  let hasLeftOrigin = false;
  const isKept = ([name]: [string, unknown]): boolean =>
    !isSensitiveHeader(name) && !sensitiveNames?.has(name.toLowerCase());
  return {
    isMockActive: inner.isMockActive,
    dispatch(options, handler) {
      const origin = String(options.origin);
      if (options.body && previous?.startsWith('https:') && origin.startsWith('http:')) {
        throw new PierheadError('ERR_BAD_REDIRECT', `The redirect to ${origin} would send the body in cleartext`);
      }
      hasLeftOrigin ||= previous !== undefined && previous !== origin;
      previous = origin;
      const hop = omitsCredentials ? { ...options, omitsCredentials } : options;
      if (!hasLeftOrigin) return inner.dispatch(hop, handler);
      const headers = Object.fromEntries(Object.entries(options.headers ?? {}).filter(isKept));
      return inner.dispatch({ ...hop, headers }, handler);
    },
  };
}
