import { quote } from '../base/errors.js';
import { BadMessageError } from '../http/errors.js';
import { isAmbiguous, readingsOf } from '../http/path-readings.js';
import type { HandlerFunction, ServerRequest, ServerResponse } from '../server/index.js';
import { type PathReading, pathReadings } from './request-readings.js';

/** Whether the request would get past a guard if it had asked for `path`, a whole canonical path. */
type PathTest = (path: string) => boolean;
/** Applies a guard to a copy of the request that has another path: answers it, or gives it to `next`. */
type Enforce = (request: ServerRequest, response: ServerResponse, next: HandlerFunction) => unknown;

interface PathGuard {
  readonly allows: PathTest;
  readonly enforce: Enforce;
}

/** A symbol on the request, so that `request.wrap()` carries the guards along. */
const GUARDS = Symbol('pathGuards');
type GuardedRequest = ServerRequest & { [GUARDS]?: readonly PathGuard[] };

/** For a handler that guards paths, so that a later one does not serve a guarded path under another name. */
export function addPathGuard(
  request: GuardedRequest,
  allows: PathTest,
  enforce: Enforce = (changed, response, next) => allows(changed.path) && next(changed, response),
): void {
  request[GUARDS] = [...(request[GUARDS] ?? []), { allows, enforce }];
}

export function passesPathGuards(request: GuardedRequest, path: string): boolean {
  return request[GUARDS]?.every((guard) => guard.allows(path)) ?? true;
}

/** Gives `request`, whose path has been changed, to `next` if the guards around let that path through. */
export function enforcePathGuards(request: GuardedRequest, response: ServerResponse, next: HandlerFunction): unknown {
  const guards = request[GUARDS] ?? [];
  const enforceFrom = (index: number, admitted: ServerRequest): unknown => {
    const guard = guards[index];
    return guard ? guard.enforce(admitted, response, (each) => enforceFrom(index + 1, each)) : next(admitted, response);
  };
  return enforceFrom(0, request);
}

/** Tells whether a route or context that `request` did not enter covers one of its readings. */
type SkippedRule = (request: ServerRequest, paths: readonly PathReading[] | undefined) => boolean;

/** On the unwrapped request, because a handler that declines may have been given a copy. */
const SKIPPED = Symbol('skippedRules');
type RoutedRequest = ServerRequest & { [SKIPPED]?: { readonly request: ServerRequest; readonly rule: SkippedRule }[] };

export function noteSkippedRule(request: ServerRequest, rule: SkippedRule): void {
  const original: RoutedRequest = request.unwrap();
  original[SKIPPED] ??= [];
  original[SKIPPED].push({ request, rule });
}

/**
 * For a handler that passes the request to another router, which may read its path or method in another way. Throws a
 * 400 if that could bypass a guard here.
 */
export function checkPathReadings(request: ServerRequest): void {
  if (!hasGuardedReading(request) && !hasSkippedRule(request.unwrap())) return;
  const subject = `${request.method} ${quote(request.uri.rawPath)}`;
  throw new BadMessageError(`${subject} is ambiguous: the application could read it as a request that is guarded`);
}

/** A guard around the context has read the whole path, but not the part that is passed on. */
function hasGuardedReading(request: GuardedRequest): boolean {
  const { uri, path, contextPath } = request;
  if (request[GUARDS] === undefined || !isAmbiguous(uri)) return false;
  // A path that is itself guarded has come from serveAs(), which is the application's decision.
  if (!passesPathGuards(request, path)) return false;
  const readings = readingsOf(uri, contextPath);
  return !readings || [...readings].some((reading) => !passesPathGuards(request, contextPath + reading));
}

function hasSkippedRule(original: RoutedRequest): boolean {
  let last: ServerRequest | undefined;
  let paths: PathReading[] | undefined;
  for (const { request, rule } of original[SKIPPED] ?? []) {
    if (request !== last) paths = pathReadings(request);
    last = request;
    if (rule(request, paths)) return true;
  }
  return false;
}
