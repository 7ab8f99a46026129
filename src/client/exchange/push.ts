import { ignorable } from '../../base/callback.js';
import { InvalidStateError, quote } from '../../base/errors.js';
import { notify } from '../../base/notify.js';
import { parseAuthority } from '../../http/authority.js';
import type { HttpFields } from '../../http/http-fields.js';
import type { RequestMetaData } from '../../http/meta-data.js';
import type { Origin } from '../request/origin.js';
import type { ClientResponse } from '../response/client-response.js';

/** A response that a server offers by HTTP/2 push. It is cancelled unless the listener accepts it before returning. */
export interface PushPromise {
  /** GET or HEAD. */
  readonly method: string;
  readonly url: string;
  /** Those of the promised request. */
  readonly headers: HttpFields;
  /** The URL of the request that the server was answering. */
  readonly parentUrl: string;
  /** Resolves when the head has arrived, as `client.request()` does. No interceptor sees the response. */
  accept(): Promise<ClientResponse>;
}

/** Whether the server that answers for `origin` may also push this request (RFC 9113 section 8.4). */
export function isAuthoritative(origin: Origin, { scheme, authority, target }: RequestMetaData): boolean {
  if (!parseAuthority(authority ?? '') || !target.startsWith('/')) return false;
  const url = `${scheme}://${authority}`;
  return URL.canParse(url) && new URL(url).origin === `${origin.scheme}://${origin.authority}`;
}

/** Offers a push to `listener`. `receive` is called at most once, and only while the listener runs. */
export function offerPush(
  listener: { readonly onPush?: ((push: PushPromise) => void) | undefined },
  offer: Omit<PushPromise, 'accept'>,
  receive: () => Promise<ClientResponse>,
): void {
  let response: Promise<ClientResponse> | undefined;
  let isOpen = true;
  const accept = (): Promise<ClientResponse> => {
    if (isOpen) response ??= ignorable(receive());
    const advice = 'Call accept() before onPush returns.';
    return (
      response ?? Promise.reject(new InvalidStateError(`The push of ${quote(offer.url)} was cancelled. ${advice}`))
    );
  };
  notify(listener, 'onPush', { ...offer, accept });
  isOpen = false;
}
