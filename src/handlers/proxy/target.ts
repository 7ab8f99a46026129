import { isPlainPath } from '../../http/canonical-path.js';
import type { ServerRequest } from '../../server/request/request.js';

/** What RFC 3986 has no place for, or other servers read as a separator. */
const UNSAFE_IN_PATH = /[\\\x80-\xff]/g;
const UNSAFE_IN_QUERY = /[\x80-\xff]/g;

const encodeByte = (character: string): string => `%${character.charCodeAt(0).toString(16).toUpperCase()}`;

/**
 * The path within the context, and the query. The upstream must see the path that handlers here decided on, so dot
 * segments are resolved as in `request.path`. All else keeps its spelling, which a signature may cover.
 */
export function targetOf({ uri: { rawPath, query }, contextPath }: ServerRequest): string {
  const path = contextPath === '' && isPlainPath(rawPath) ? rawPath : resolve(rawPath, contextPath);
  return query === undefined ? path : `${path}?${query.replace(UNSAFE_IN_QUERY, encodeByte)}`;
}

function resolve(rawPath: string, contextPath: string): string {
  const segments: string[] = [];
  let endsInSlash = false;
  for (const raw of rawPath.slice(1).split('/')) {
    const withDots = raw.replace(/%2e/gi, '.');
    if (withDots === '..') segments.pop();
    endsInSlash = /^\.{0,2}$/.test(withDots);
    if (endsInSlash) continue;
    // A servlet container would drop the parameter of "..;x", and then climb.
    const segment = /^\.\.?;/.test(withDots) ? raw.replace(';', encodeByte) : raw;
    segments.push(segment.replace(UNSAFE_IN_PATH, encodeByte));
  }
  const within = segments.slice(contextPath.split('/').length - 1);
  return `/${within.join('/')}${endsInSlash && within.length > 0 ? '/' : ''}`;
}
