import type { ClientResponse } from '../../client/index.js';
import { RequestReader } from '../../http/caching/request-reader.js';
import type { ServerRequest } from '../../server/index.js';
import { notesOn } from '../personal-responses.js';

const reader = /* @__PURE__ */ new RequestReader();

/** Tells a cache around the proxy what it cannot see in the request and the response. */
export function noteForCache(request: ServerRequest, incoming: ClientResponse, isConnectionLoggedIn: boolean): void {
  const notes = notesOn(request);
  if (!notes?.isWatched) return;
  const sent = incoming.request.headers;
  // By `onRequest`, an interceptor or `auth`. The proxy joins the lines of Cookie.
  const isAdded = (name: string): boolean => sent.getAll(name).join('; ') !== request.headers.getAll(name).join('; ');
  notes.hasHiddenCredentials ||= isConnectionLoggedIn || reader.read(sent).credentials.some(isAdded);
  notes.isCloseDelimited = incoming.isCloseDelimited;
}
