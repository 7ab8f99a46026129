import type { ServerRequest } from '../server/request/request.js';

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
