import { HttpStatus } from '../../../generated/http-status.js';
import { isPromiseLike } from '../../base/callback.js';
import { PierheadError } from '../../base/errors.js';
import { checkValue, is } from '../../base/options.js';
import { callsOf } from '../../client/http-client.js';
import { type ClientResponse, HttpClient, type RequestBody, type RequestOptions } from '../../client/index.js';
import { redirectOf } from '../../constants/facts.js';
import { createDispatcher, type FetchDispatcher } from '../dispatcher/dispatcher.js';
import { LazyRequest } from '../lazy-globals/request.js';
import { FetchedResponse } from './fetched-response.js';
import { networkError } from './network-error.js';
import {
  type FetchInit,
  type FetchInput,
  isEmptyInit,
  isFetchable,
  isRequest,
  type PlainRequest,
  toPlainRequest,
} from './plain-request.js';
import { isStream, takeBody } from './request-body.js';

/** As it is now, since a program may go on to put ours in its place. */
const nodeFetch = globalThis.fetch;

const CLIENT_RULE = is.rule('an HttpClient', (value) => value instanceof HttpClient);
const NO_INIT: FetchInit = Object.freeze({});
/** How long Node's fetch waits for a head or a chunk. */
const NODE_TIMEOUT = 300_000;

/** A Request's signal stops following the one that it was made with once the Request is collected. */
const requestOfSignal = new WeakMap<AbortSignal, Request>();

/**
 * A standard `fetch` that sends through `client`, with its pools, protocols, proxies, interceptors and limits.
 *
 * @example
 * const fetch = createFetch(new HttpClient({ pool: { maxConnections: 8 } }));
 */
export function createFetch(client: HttpClient): typeof globalThis.fetch {
  checkValue('The argument of createFetch', client, CLIENT_RULE);
  return fetchThrough(client, undefined);
}

let sharedFetch: typeof globalThis.fetch | undefined;

/** A standard `fetch` on a client of its own, which has the defaults of Node's. */
export function fetch(input: string | URL | Request, init?: RequestInit): Promise<Response> {
  sharedFetch ??= fetchThrough(
    new HttpClient({
      userAgent: 'node',
      headers: { 'Accept-Language': '*', 'Sec-Fetch-Mode': 'cors' },
      pool: { maxConnections: Number.POSITIVE_INFINITY, maxQueued: Number.POSITIVE_INFINITY },
      maxBodySize: Number.POSITIVE_INFINITY,
      proxy: process.env.NODE_USE_ENV_PROXY === '1' && 'env',
    }),
    NODE_TIMEOUT,
  );
  return sharedFetch(input, init);
}

function fetchThrough(client: HttpClient, idleTimeout: number | undefined): typeof globalThis.fetch {
  const calls = callsOf(client);
  let dispatcher: FetchDispatcher | undefined;

  function leaveToNode(input: FetchInput, init: FetchInit): Promise<Response> {
    const real = LazyRequest.unwrap(input) as FetchInput;
    if (typeof init !== 'object' || init.dispatcher) return nodeFetch(real, init);
    dispatcher ??= createDispatcher(client);
    // Any member of an init makes the Request constructor reset these two, and our dispatcher must not.
    const members =
      isRequest(real) && isEmptyInit(init) ? { referrer: real.referrer, referrerPolicy: real.referrerPolicy } : init;
    // Not a spread: `init` may be a Request, whose members are inherited getters.
    const get = (_: object, name: string | symbol): unknown =>
      name === 'dispatcher' ? dispatcher : Reflect.get(members, name);
    return nodeFetch(real, new Proxy({}, { get }));
  }

  function send(request: PlainRequest, body: RequestBody | undefined, isRepeat = false): Promise<Response> {
    const { url, signal, redirect } = request;
    let isRedirected = false;
    const options: RequestOptions = {
      method: request.method,
      headers: request.fields,
      body,
      signal,
      idleTimeout,
      decode: true,
      throwOnError: false,
      followRedirects: redirect === 'follow',
      checkRedirect(status, location) {
        checkRedirect(status, location, body);
        isRedirected = true;
      },
    };
    if (request.omitsCredentials) Object.assign(options, { cookieJar: false, auth: false });
    let call: Promise<ClientResponse>;
    try {
      call = calls.begin(typeof url === 'string' || url instanceof URL ? calls.locate(url) : url, options);
    } catch (thrown) {
      return failure(thrown, signal);
    }
    return call.then(
      (response) => {
        calls.end();
        if (response.status === HttpStatus.MISDIRECTED_REQUEST && !isRepeat && !isRedirected && !isStream(body)) {
          // RFC 9110 section 15.5.20: another connection may lead to the right server.
          response.discard();
          calls.retire(response);
          return send(request, body, true);
        }
        const refusal = refusalOf(response, redirect);
        if (refusal === undefined) return FetchedResponse.from(response, signal, isRedirected);
        response.discard();
        return failure(refusal, signal);
      },
      (thrown) => {
        calls.end();
        return failure(thrown, signal);
      },
    );
  }

  return function fetch(input, given) {
    try {
      const init: FetchInit = given ?? NO_INIT;
      const request = typeof init === 'object' && !init.dispatcher && toPlainRequest(input, init, calls.hasBaseUrl);
      if (!request) return leaveToNode(input, init);
      const { signal, bodyOwner } = request;
      if (signal && init.signal === undefined) requestOfSignal.set(signal, input as Request);
      const body = bodyOwner ? takeBody(bodyOwner) : request.body;
      if (!isPromiseLike(body)) return send(request, body);
      return body.then(
        (whole) => send(request, whole),
        (thrown) => failure(thrown, signal),
      );
    } catch (thrown) {
      return Promise.reject(thrown);
    }
  };
}

function failure(cause: unknown, signal: AbortSignal | undefined): Promise<never> {
  return Promise.reject(networkError('fetch failed', cause, signal));
}

/** "HTTP-redirect fetch" of the Fetch standard is stricter than the client. */
function checkRedirect(status: number, location: URL, body: RequestBody | undefined): void {
  if (!isFetchable(location)) {
    throw new PierheadError('ERR_BAD_REDIRECT', `The redirect to ${location.origin} has credentials or a blocked port`);
  }
  if (isStream(body) && status !== HttpStatus.SEE_OTHER) {
    throw new PierheadError(
      'ERR_BODY_NOT_REPLAYABLE',
      `The server answered ${status}, but a stream cannot be sent twice`,
    );
  }
}

function refusalOf({ status, tunnel }: ClientResponse, redirect: string): Error | undefined {
  if (tunnel) return new PierheadError('ERR_BAD_MESSAGE', 'The server switched protocols, which fetch cannot do');
  // The Fetch standard asks the user for a proxy's credentials, and fails where there is no user.
  if (status === HttpStatus.PROXY_AUTHENTICATION_REQUIRED) {
    return new PierheadError('ERR_RESPONSE_STATUS', 'The answer was 407: a proxy wants credentials');
  }
  if (redirect !== 'error' || redirectOf(status) === undefined) return undefined;
  return new PierheadError('ERR_BAD_REDIRECT', 'unexpected redirect');
}
