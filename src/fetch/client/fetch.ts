import { AsyncLocalStorage } from 'node:async_hooks';
import { isPromiseLike } from '../../base/callback.js';
import { checkValue } from '../../base/options.js';
import { callsOf } from '../../client/http-client.js';
import { HttpClient } from '../../client/index.js';
import { CLIENT_RULE } from '../dispatcher/dispatcher.js';
import { LazyRequest } from '../lazy-globals/request.js';
import { originalGlobals } from '../original-globals.js';
import { globalDispatcher, isGlobalFetchMocked, isUndiciConfigured } from './global-settings.js';
import { fetchFailure } from './network-error.js';
import { fetchByDispatcher } from './node-fetch.js';
import { nodeFetch } from './original-fetch.js';
import { type FetchInit, type FetchInput, fromRequest, type PlainRequest, toPlainRequest } from './plain-request.js';
import { takeBody } from './request-body.js';
import { dispatcherOf, mayHideDispatcher } from './request-dispatcher.js';
import { type Sender, send } from './send.js';

const NO_INIT: FetchInit = Object.freeze({});
/** How long Node's fetch waits for a head or a chunk. */
const NODE_TIMEOUT = 300_000;

/** A Request's signal stops following the one that it was made with once the Request is collected. */
const requestsOfSignal = new WeakMap<AbortSignal, unknown>();

/**
 * A standard `fetch` that sends through `client`, with its pools, protocols, proxies, interceptors and limits.
 *
 * @example
 * const fetch = createFetch(new HttpClient({ pool: { maxConnections: 8 } }));
 */
export function createFetch(client: HttpClient): typeof globalThis.fetch {
  checkValue('The argument of createFetch', client, CLIENT_RULE);
  const sender: Sender = { calls: callsOf(client), idleTimeout: undefined };
  return function fetch(input, init) {
    return fetchThrough(sender, input, init ?? NO_INIT);
  };
}

let sharedSender: Sender | undefined;
/** Set during a call of the global `fetch`, which may pass the call on to us, since it may be a wrapper of ours. */
let insideGlobalFetch: AsyncLocalStorage<true> | undefined;

/**
 * A standard `fetch` on a client of its own, which has the defaults of Node's. Where the global `fetch` would use a
 * proxy, a custom dispatcher or a mock, so does this.
 */
export function fetch(input: string | URL | Request, init?: RequestInit): Promise<Response> {
  const needsGlobalFetch = isGlobalFetchMocked() || (!init?.dispatcher && mayHideDispatcher(input));
  if (needsGlobalFetch && !insideGlobalFetch?.getStore()) {
    insideGlobalFetch ??= new AsyncLocalStorage();
    return insideGlobalFetch.run(true, async () =>
      globalThis.fetch(...((init ? [input, init] : [input]) as [FetchInput])),
    );
  }
  if (isUndiciConfigured()) {
    return fetchByDispatcher(input, init ?? NO_INIT, init?.dispatcher || dispatcherOf(input) || globalDispatcher());
  }
  sharedSender ??= createSharedSender();
  return fetchThrough(sharedSender, input, init ?? NO_INIT);
}

function createSharedSender(): Sender {
  const client = new HttpClient({
    userAgent: 'node',
    headers: { 'Accept-Language': '*', 'Sec-Fetch-Mode': 'cors' },
    pool: { maxConnections: Number.POSITIVE_INFINITY, maxQueued: Number.POSITIVE_INFINITY },
    maxBodySize: Number.POSITIVE_INFINITY,
  });
  return { calls: callsOf(client), idleTimeout: NODE_TIMEOUT };
}

function fetchThrough(sender: Sender, input: FetchInput, init: FetchInit): Promise<Response> {
  try {
    const dispatcher = init.dispatcher || dispatcherOf(input);
    if (dispatcher) return fetchByDispatcher(input, init, dispatcher, sender.calls.sensitiveNames);
    const request = typeof init === 'object' && toPlainRequest(input, init, sender.calls.hasBaseUrl);
    if (!request) return convertAndSend(sender, input, init);
    if (request.signal && init.signal === undefined) requestsOfSignal.set(request.signal, input);
    return sendWithBody(sender, request);
  } catch (thrown) {
    return Promise.reject(thrown);
  }
}

/** Node's `Request` converts unusual arguments and refuses invalid ones. Its `fetch` gets only URLs that are not HTTP. */
function convertAndSend(sender: Sender, input: FetchInput, init: FetchInit): Promise<Response> {
  const { calls } = sender;
  const path = calls.hasBaseUrl && typeof input === 'string' && !URL.canParse(input) ? input : undefined;
  const place = path === undefined ? undefined : calls.locate(path);
  const real = place ? place.origin.href + place.target : (LazyRequest.unwrap(input) as FetchInput);
  const converted = new (originalGlobals().Request)(real, init);
  if (!/^https?:/.test(converted.url)) return nodeFetch(converted);
  requestsOfSignal.set(converted.signal, [converted, real, init]);
  try {
    return sendWithBody(sender, fromRequest(converted, path));
  } catch (thrown) {
    return fetchFailure(thrown, converted.signal);
  }
}

function sendWithBody(sender: Sender, request: PlainRequest): Promise<Response> {
  const body = request.bodyOwner ? takeBody(request.bodyOwner) : request.body;
  if (!isPromiseLike(body)) return send(sender, request, body);
  return body.then(
    (whole) => send(sender, request, whole),
    (thrown) => fetchFailure(thrown, request.signal),
  );
}
