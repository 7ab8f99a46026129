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

/** Whether another server, given the path within the context, could read it as one that a guard here would stop. */
export function couldBypassGuards(request: GuardedRequest): boolean {
  return isAmbiguous(request.uri) && (hasGuardedReading(request) || hasReadingInSkippedContext(request.uri));
}

/** A guard around the context has read the whole path, but not the part that is passed on. */
function hasGuardedReading(request: GuardedRequest): boolean {
  const { uri, path, contextPath } = request;
  // A path that is itself guarded has come from serveAs(), which is the application's decision.
  if (request[GUARDS] === undefined || !passesPathGuards(request, path)) return false;
  const readings = readingsOf(uri, contextPath);
  return !readings || [...readings].some((reading) => !passesPathGuards(request, contextPath + reading));
}

/** `/admin;/a` is not in the context `/admin`, whose handlers may guard it, but a servlet container reads it so. */
function hasReadingInSkippedContext(uri: HttpURI): boolean {
  const skipped = skippedContexts.get(uri);
  if (skipped === undefined) return false;
  const readings = readingsOf(uri, '');
  return !readings || [...readings].some((path) => [...skipped].some((prefix) => isWithin(path, prefix)));
}
