import { InvalidStateError } from '../../base/errors.js';
import { checkValue, is } from '../../base/options.js';
import { Registrations } from '../../base/registrations.js';
import type { ServerRequest } from '../request/request.js';
import type { ServerResponse } from '../response/response.js';

/** Calls `run` once, before it returns, in the async context that the request is to have. */
export type RequestScope = (run: () => void, request: ServerRequest, response: ServerResponse) => unknown;

export const requestScopes = new Registrations<RequestScope>();

/**
 * Runs each request of every `Server` in this process in `scope`: its handlers, listeners, channels and `onError`.
 * The scope that was added first is outermost.
 *
 * @returns A function that removes it.
 * @example
 * addRequestScope((run) => Sentry.withIsolationScope(run));
 */
export function addRequestScope(scope: RequestScope): () => void {
  checkValue('The argument of addRequestScope', scope, is.function);
  return requestScopes.add(scope);
}

export function runInScopes(
  scopes: readonly RequestScope[],
  request: ServerRequest,
  response: ServerResponse,
  action: () => void,
  index = 0,
): void {
  const scope = scopes[index];
  if (scope === undefined) {
    action();
    return;
  }
  let mayRun = true;
  const run = (): void => {
    if (!mayRun) return;
    mayRun = false;
    runInScopes(scopes, request, response, action, index + 1);
  };
  try {
    scope(run, request, response);
    if (mayRun) throw new InvalidStateError('A function given to addRequestScope must call run before it returns');
  } finally {
    mayRun = false;
  }
}
