import { BadMessageError } from '../http/errors.js';
import { foldPath, isAmbiguous, readingsOf } from '../http/path-readings.js';
import type { ServerRequest } from '../server/index.js';

/** A path that a request may be taken for. */
export interface PathReading {
  readonly path: string;
  /** See `foldPath`. */
  readonly folded: string;
}

export function toReading(path: string): PathReading {
  return { path, folded: foldPath(path) };
}

/** The path below `contextPath`, and then what else a server may take it for. `undefined` if that could be any path. */
export function pathReadings(request: ServerRequest, contextPath = request.contextPath): PathReading[] | undefined {
  const { uri } = request;
  const canonical = contextPath === '' ? uri.path : uri.path.slice(contextPath.length) || '/';
  if (!isAmbiguous(uri)) return [toReading(canonical)];
  const others = readingsOf(uri, contextPath);
  return others && [...new Set([canonical, ...others])].map(toReading);
}

/** CGI makes no difference between a hyphen and an underscore. */
const OVERRIDE_FIELD = /^x[-_](?:http[-_])?method(?:[-_]override)?$/;
/** PHP reads a dot or a space in a name as an underscore, and brackets make an array. */
export const OVERRIDE_PARAMETER = /^[_. ]method(?:\[|$)/i;
const MAX_METHODS = 4;

/** The request's method, and then those that a framework may use in its place: by a header, the query, or case. */
export function methodReadings({ method, headers, uri }: ServerRequest): string[] {
  const named = [method];
  for (const { lowerCaseName, value } of headers)
    if (OVERRIDE_FIELD.test(lowerCaseName)) named.push(...value.split(','));
  if (uri.query !== undefined && /method|%/i.test(uri.query)) {
    // Some parsers also end a parameter at a semicolon.
    const parameters = new URLSearchParams(uri.query.replaceAll(';', '&'));
    for (const [name, value] of parameters) if (OVERRIDE_PARAMETER.test(name)) named.push(value);
  }
  const methods = [...new Set([method, ...named.map((each) => each.trim().toUpperCase()).filter(Boolean)])];
  if (methods.length > MAX_METHODS) throw new BadMessageError(`The request names more than ${MAX_METHODS} methods`);
  return methods;
}
