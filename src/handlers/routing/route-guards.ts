import type { ServerRequest } from '../../server/index.js';
import { methodReadings, type PathReading } from '../request-readings.js';
import { rulesFor } from './path-spec.js';
import { ANY_METHOD, type Route, serves } from './route.js';

/**
 * Whether another reading of the request leads to a route with a guard that the request itself does not meet.
 * @param sorted By precedence.
 */
export function guardsOtherReading(
  sorted: readonly Route[],
  request: ServerRequest,
  paths: readonly PathReading[] | undefined,
): boolean {
  const own = sorted.find((route) => serves(route, request.method) && route.spec.match(request.pathInContext));
  const hasOtherGuard = (route: Route): boolean => {
    if (!mayGuard(route) || route.handler === own?.handler) return false;
    // `/report` and `/report/` may each have a guard of their own.
    const isAlike = own?.method === route.method && own.spec.foldedShape === route.spec.foldedShape;
    return !isAlike || (isWrapped(route) && !isWrapped(own));
  };
  const isGuarded = (route: Route): boolean => route.depth > (own?.depth ?? Infinity) || hasOtherGuard(route);
  return methodReadings(request).some((method) => {
    const routes = sorted.filter((route) => serves(route, method));
    return (paths?.flatMap((reading) => rulesFor(routes, reading)) ?? routes).some(isGuarded);
  });
}

/** Every built-in guard and every result of a middleware is an object, and so is a mounted router. */
export function isWrapped({ handler }: Pick<Route, 'handler'>): boolean {
  return typeof handler !== 'function';
}

/**
 * A plain function may be a guard too. One for a single page and method is taken for that page, since it may well
 * redirect `/docs` to a `/docs/` that another application serves.
 */
export function mayGuard(route: Route): boolean {
  const { spec, method } = route;
  return isWrapped(route) || spec.kind === 'prefix' || (method === ANY_METHOD && spec.kind !== 'everything');
}
