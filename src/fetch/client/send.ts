import { HttpHeader } from '../../../generated/http-header.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { PierheadError } from '../../base/errors.js';
import type { callsOf } from '../../client/http-client.js';
import type { ClientResponse, RequestBody, RequestOptions } from '../../client/index.js';
import { redirectOf } from '../../constants/facts.js';
import { HttpField } from '../../http/http-field.js';
import { WITHOUT_CREDENTIALS } from '../credentials.js';
import { originalGlobals } from '../original-globals.js';
import { FetchedResponse, type Redirection } from './fetched-response.js';
import { verifyIntegrity } from './integrity.js';
import { fetchFailure } from './network-error.js';
import { isFetchable, type PlainRequest } from './plain-request.js';
import { Referrer } from './referrer.js';
import { isStream } from './request-body.js';
import { cacheModeOf } from './request-fields.js';

/** The client that a `fetch` sends through. */
export interface Sender {
  readonly calls: ReturnType<typeof callsOf>;
  readonly idleTimeout: number | undefined;
}

/** Every call that goes through a client goes through here, so all follow the same rules. */
export function send(
  sender: Sender,
  request: PlainRequest,
  body: RequestBody | undefined,
  isRepeat = false,
): Promise<Response> {
  const { calls, idleTimeout } = sender;
  const { url, signal, redirect, converted } = request;
  let origin: string;
  let redirection: Redirection = 'none';
  const options: RequestOptions = {
    method: request.method,
    headers: request.fields,
    body,
    signal,
    idleTimeout,
    cache: cacheModeOf(request.cache, request.fields),
    decode: true,
    throwOnError: false,
    followRedirects: redirect === 'follow',
    checkRedirect(status, location) {
      if (redirection !== 'cross-origin') redirection = location.origin === origin ? 'same-origin' : 'cross-origin';
      checkRedirect(status, location, body);
      if (redirection === 'cross-origin' && converted?.mode === 'same-origin') {
        throw new PierheadError('ERR_BAD_REDIRECT', `The mode same-origin forbids the redirect to ${location.origin}`);
      }
    },
  };
  if (request.omitsCredentials) Object.assign(options, WITHOUT_CREDENTIALS);
  if (converted) Object.assign(options, referrerOptions(converted, request.fields));
  let call: Promise<ClientResponse>;
  try {
    const location = typeof url === 'string' || url instanceof URL ? calls.locate(url) : url;
    origin = location.origin.href;
    call = calls.begin(request.omitsCredentials ? { ...location, userInfo: undefined } : location, options);
  } catch (thrown) {
    return fetchFailure(thrown, signal);
  }
  return call.then(
    (response) => {
      calls.end();
      const canRepeat = !isRepeat && redirection === 'none';
      if (response.status === HttpStatus.MISDIRECTED_REQUEST && canRepeat && !isStream(body)) {
        // RFC 9110 section 15.5.20: another connection may lead to the right server.
        response.discard();
        calls.retire(response);
        return send(sender, request, body, true);
      }
      const refusal = refusalOf(response, redirect);
      if (refusal) {
        response.discard();
        return fetchFailure(refusal, signal);
      }
      return converted ? filter(response, converted, redirection) : FetchedResponse.from(response, signal, redirection);
    },
    (thrown) => {
      calls.end();
      return fetchFailure(thrown, signal);
    },
  );
}

function referrerOptions(request: Request, fields: readonly HttpField[]): RequestOptions | undefined {
  const referrer = Referrer.of(request);
  // The first one is set here, so that interceptors see it.
  const first = referrer?.narrowFor(new URL(request.url));
  if (!referrer || first === undefined) return undefined;
  const { onQueued, onHeaders } = referrer;
  return { headers: [...fields, new HttpField(HttpHeader.REFERER, first)], onQueued, onHeaders };
}

/** What `mode` and `integrity` leave of a response, as at the end of "main fetch" in the Fetch standard. */
async function filter(response: ClientResponse, request: Request, redirection: Redirection): Promise<Response> {
  const { mode, integrity, signal } = request;
  if (mode === 'no-cors' && redirection === 'cross-origin') {
    response.discard();
    if (integrity) return fetchFailure(new Error('An opaque response cannot be checked for integrity'), signal);
    return Object.defineProperty(originalGlobals().Response.error(), 'type', { value: 'opaque' });
  }
  try {
    return FetchedResponse.from(integrity ? await verifyIntegrity(response, integrity) : response, signal, redirection);
  } catch (thrown) {
    return fetchFailure(thrown, signal);
  }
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
