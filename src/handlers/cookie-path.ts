import { encodePath } from '../http/canonical-path.js';
import type { ServerRequest } from '../server/index.js';

/** The Path of a cookie for the request's context. Below a mount with parameters, the client chooses that text. */
export function cookiePathOf({ contextPath }: ServerRequest): string {
  return encodePath(contextPath).replaceAll(';', '%3B') || '/';
}
