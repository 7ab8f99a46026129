import type { ServerRequest } from '../server/index.js';

/** What handlers have told a cache about one request. It is on the unwrapped request, which all copies share. */
export interface PrivacyNotes {
  /** Calls of `markPersonal`. */
  marks: number;
  /** Whether a cache is waiting for the response, so that it is worth finding out the rest. */
  isWatched: boolean;
  hasHiddenCredentials: boolean;
  isCloseDelimited: boolean;
}

const NOTES = Symbol('privacy');
type NotedRequest = ServerRequest & { [NOTES]?: PrivacyNotes };

export function notesOn(request: ServerRequest): PrivacyNotes | undefined {
  return (request.unwrap() as NotedRequest)[NOTES];
}

export function takeNotesOn(request: ServerRequest): PrivacyNotes {
  const original: NotedRequest = request.unwrap();
  original[NOTES] ??= { marks: 0, isWatched: false, hasHiddenCredentials: false, isCloseDelimited: false };
  return original[NOTES];
}

/**
 * Says that what happens to this request depends on who makes it, as sessions, logins and address filters do. Inside
 * `cache()`, the response is then neither stored nor shared. Before it, the request counts as one with credentials.
 *
 * @example
 * middleware((request, response, next) => {
 *   markPersonal(request);
 *   return isFromOffice(request) ? next(request, response) : response.sendError(403);
 * });
 */
export function markPersonal(request: ServerRequest): void {
  takeNotesOn(request).marks++;
}
