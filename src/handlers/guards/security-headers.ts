import { HttpHeader } from '../../../generated/http-header.js';
import { checkOptions, is, type Rules } from '../../base/options.js';
import { HttpField } from '../../http/http-field.js';
import { type Handler, type HandlerObject, middleware, type ServerResponse } from '../../server/index.js';

/** The value of each header that `securityHeaders()` adds. `false` leaves it out. */
export interface SecurityHeadersOptions {
  /** By default, a page may load only from its own origin, and have no inline script or style. */
  contentSecurityPolicy?: string | false;
  /** Default `nosniff`. */
  contentTypeOptions?: string | false;
  /** Default `same-origin`. */
  crossOriginOpenerPolicy?: string | false;
  /** Default `same-origin`. */
  crossOriginResourcePolicy?: string | false;
  /** Default `SAMEORIGIN`. */
  frameOptions?: string | false;
  /** None by default. */
  permissionsPolicy?: string | false;
  /** Default `strict-origin-when-cross-origin`. */
  referrerPolicy?: string | false;
}

type Name = keyof SecurityHeadersOptions;

const DEFAULTS: Readonly<Record<Name, readonly [HttpHeader, string | false]>> = {
  contentSecurityPolicy: [
    HttpHeader.CONTENT_SECURITY_POLICY,
    "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'self'; frame-ancestors 'self'",
  ],
  contentTypeOptions: [HttpHeader.X_CONTENT_TYPE_OPTIONS, 'nosniff'],
  crossOriginOpenerPolicy: [HttpHeader.CROSS_ORIGIN_OPENER_POLICY, 'same-origin'],
  crossOriginResourcePolicy: [HttpHeader.CROSS_ORIGIN_RESOURCE_POLICY, 'same-origin'],
  frameOptions: [HttpHeader.X_FRAME_OPTIONS, 'SAMEORIGIN'],
  permissionsPolicy: [HttpHeader.PERMISSIONS_POLICY, false],
  // With no-referrer, browsers send `Origin: null` even to the page's own origin.
  referrerPolicy: [HttpHeader.REFERRER_POLICY, 'strict-origin-when-cross-origin'],
};

const NAMES = Object.keys(DEFAULTS) as Name[];
const RULES = Object.fromEntries(NAMES.map((name) => [name, is.either(is.string, is.oneOf(false))]));

/**
 * Adds the usual security headers to every response, error pages included, unless a handler has set them.
 *
 * @example
 * securityHeaders({ frameOptions: 'DENY' }, app);
 */
export function securityHeaders<Extra = unknown>(
  options: SecurityHeadersOptions,
  next: Handler<Extra>,
): HandlerObject<Extra> {
  checkOptions('securityHeaders', options, RULES as Rules<SecurityHeadersOptions>);
  const fields = NAMES.flatMap((name) => {
    const [header, usual] = DEFAULTS[name];
    const value = options[name] ?? usual;
    return value === false ? [] : HttpField.preEncoded(header, value);
  });
  return middleware(
    (request, response, inner) => {
      addDefaultHeaders(response, fields);
      return inner(request, response);
    },
    { name: 'securityHeaders' },
  )(next);
}

export function addDefaultHeaders(response: ServerResponse, fields: readonly HttpField[]): void {
  response.addCommitListener(({ headers }) => {
    for (const field of fields) if (!headers.contains(field.name)) headers.add(field);
  });
}
