import { HttpHeader } from '../../../generated/http-header.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { checkOptions, is, type Rules } from '../../base/options.js';
import { isSafeMethod } from '../../constants/facts.js';
import { encodePath } from '../../http/canonical-path.js';
import { HttpError } from '../../http/errors.js';
import { HttpURI } from '../../http/http-uri.js';
import { isToken } from '../../http/syntax.js';
import { type Handler, type HandlerObject, middleware, type ServerRequest } from '../../server/index.js';
import { methodReadings, pathReadings } from '../request-readings.js';
import { matchOrigins } from '../security/allowed-origins.js';
import { isFromAnotherOrigin } from '../security/navigation.js';

/** The exceptions of `crossOriginProtection()`. */
export interface CrossOriginProtectionOptions<Extra = unknown> {
  /** Other origins whose pages may send any request, such as `https://admin.example.test` or `https://*.example.test`. */
  trustedOrigins?: readonly string[];
  /** Whether to let a request through unchecked, such as the callback of a single sign-on. It must return `true`. */
  skip?: (request: ServerRequest & Extra) => boolean;
}

const RULES: Rules<CrossOriginProtectionOptions<never>> = { trustedOrigins: is.arrayOf(is.string), skip: is.function };

/**
 * Stops cross-site request forgery: answers 403 when a browser sends an unsafe method, such as POST, for a page of
 * another origin. It needs no tokens, and programs that are not browsers pass.
 *
 * @example
 * crossOriginProtection({ trustedOrigins: ['https://admin.example.test'] }, app);
 */
export function crossOriginProtection<Extra = unknown>(
  options: CrossOriginProtectionOptions<Extra>,
  next: Handler<Extra>,
): HandlerObject<Extra> {
  checkOptions<CrossOriginProtectionOptions<never>>('crossOriginProtection', options, RULES);
  const { trustedOrigins = [], skip } = options;
  const isTrusted = matchOrigins('the trustedOrigins of crossOriginProtection', trustedOrigins);
  const message = 'This request comes from another origin, which is not in trustedOrigins';
  const refusal = new HttpError(HttpStatus.FORBIDDEN, message, { code: 'ERR_CROSS_ORIGIN' });
  const admits = (request: ServerRequest & Extra): boolean =>
    !isFromAnotherOrigin(request) ||
    methodReadings(request).every(isSafeMethod) ||
    isTrusted(request.headers.get(HttpHeader.ORIGIN) ?? '') ||
    (skip !== undefined && skipsEveryReading(request, skip));
  return middleware<unknown, Extra>(
    (request, response, inner) => (admits(request) ? inner(request, response) : response.sendError(refusal)),
    { name: 'crossOriginProtection' },
  )<Extra>(next);
}

/** An exception for paths that end in `/callback` must not cover `/transfer;/callback`, which some routers read as `/transfer`. */
function skipsEveryReading<Request extends ServerRequest>(
  request: Request,
  skip: (request: Request) => boolean,
): boolean {
  const { contextPath, uri } = request;
  const query = uri.query === undefined ? '' : `?${uri.query}`;
  const isSkipped = (path: string, method: string): boolean =>
    skip(request.wrap({ method, uri: HttpURI.from(encodePath(contextPath + path) + query) })) === true;
  if (skip(request) !== true) return false;
  const methods = methodReadings(request).filter(isToken);
  return pathReadings(request)?.every(({ path }) => methods.every((method) => isSkipped(path, method))) ?? false;
}
