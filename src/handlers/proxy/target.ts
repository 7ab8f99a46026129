import { escapeStrayPercents, isPlainPath, rawPathBelow } from '../../http/canonical-path.js';
import { refusalUnlessNamed } from '../../http/path-compliance.js';
import type { ServerRequest } from '../../server/index.js';
import { checkPathReadings } from '../path-guard.js';

/** What RFC 3986 has no place for, or other servers read as a separator. */
const UNSAFE_IN_PATH = /[\\\x80-\xff]/g;
/** A servlet container would drop the parameter of `..;x`, and then climb. */
const DOTS_WITH_PARAMETER = /(\/(?:\.|%2E){1,2});/gi;
const UNSAFE_IN_QUERY = /[\x80-\xff]/g;

const encodeByte = (character: string): string => `%${character.charCodeAt(0).toString(16).toUpperCase()}`;

/**
 * The path within the context, and the query. The upstream must see the path that handlers here decided on, so dot
 * segments are resolved as in `request.path`. All else keeps its spelling, which a signature may cover. Throws a 400
 * for a path that is not safe to pass on.
 */
export function targetOf(request: ServerRequest): string {
  const refusal = refusalUnlessNamed(request, 'reverseProxy');
  if (refusal) throw refusal;
  return guardedTargetOf(request);
}

/** As `targetOf`, for an application in this process: it gets any ambiguous path that cannot bypass a guard. */
export function guardedTargetOf(request: ServerRequest): string {
  const { uri, contextPath } = request;
  const { rawPath, query } = uri;
  checkPathReadings(request);
  const path = contextPath === '' && isPlainPath(rawPath) ? rawPath : escapeUnsafe(rawPathBelow(rawPath, contextPath));
  if (query === undefined) return path;
  // A `replace` with a function is slow even where nothing matches.
  return `${path}?${query.search(UNSAFE_IN_QUERY) < 0 ? query : query.replace(UNSAFE_IN_QUERY, encodeByte)}`;
}

function escapeUnsafe(path: string): string {
  return escapeStrayPercents(path).replace(DOTS_WITH_PARAMETER, '$1%3B').replace(UNSAFE_IN_PATH, encodeByte);
}
