import type { HttpURI } from '../http/http-uri.js';
import { isAmbiguous, readingsOf } from '../http/path-readings.js';
import { isWithin } from '../http/uri-reference.js';
import type { ServerRequest } from '../server/index.js';

/** Whether this request would get past a guard if it had asked for `path`, a whole canonical path, instead. */
export type PathGuard = (path: string) => boolean;

/** A symbol on the request, so that `request.wrap()` carries the guards along. */
const GUARDS = Symbol('pathGuards');
type GuardedRequest = ServerRequest & { [GUARDS]?: readonly PathGuard[] };

/** For a handler that guards paths, so that a later one does not answer with what is at a guarded path. */
export function addPathGuard(request: GuardedRequest, guard: PathGuard): void {
  request[GUARDS] = [...(request[GUARDS] ?? []), guard];
}

export function passesPathGuards(request: GuardedRequest, path: string): boolean {
  return request[GUARDS]?.every((guard) => guard(path)) ?? true;
}

/** For each ambiguous URI, the whole paths of the contexts that its canonical path was not in. */
const skippedContexts = new WeakMap<HttpURI, Set<string>>();

/** For a context at `path` that declines a request with an ambiguous path. */
export function noteSkippedContext({ uri, contextPath }: ServerRequest, path: string): void {
  skippedContexts.set(uri, (skippedContexts.get(uri) ?? new Set<string>()).add(contextPath + path));
}

/**
 * Whether another server could read the path in a way that no guard here has seen: as within a context that it went
 * past, such as `/admin;/a` for `/admin`, or as outside the current one.
 */
export function couldBypassGuards(request: GuardedRequest): boolean {
  const { uri, contextPath } = request;
  if (!isAmbiguous(uri)) return false;
  if (request[GUARDS] && readingsOf(uri, contextPath) === undefined) return true;
  const skipped = skippedContexts.get(uri);
  if (skipped === undefined) return false;
  const readings = readingsOf(uri, '');
  return !readings || [...readings].some((path) => [...skipped].some((prefix) => isWithin(path, prefix)));
}
