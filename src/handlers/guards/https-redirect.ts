import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { checkOptions, is, type Rules } from '../../base/options.js';
import { HttpField } from '../../http/http-field.js';
import { type Handler, type HandlerObject, middleware } from '../../server/index.js';
import { addDefaultHeaders } from './security-headers.js';

/** The Strict-Transport-Security header (RFC 6797). */
export interface HstsOptions {
  /** How long browsers use only HTTPS for this host, in milliseconds. One year by default. */
  maxAge?: number;
  includeSubDomains?: boolean;
  preload?: boolean;
}

/** For `httpsRedirect()`. */
export interface HttpsRedirectOptions {
  /** The port of HTTPS, as clients see it. 443 by default. */
  port?: number;
  /** `false` sends no Strict-Transport-Security. */
  hsts?: HstsOptions | false;
}

const YEAR = 365 * 24 * 3600 * 1000;
const RULES: Rules<HttpsRedirectOptions> = { port: is.integer(1, 65_535), hsts: is.either(is.object, is.oneOf(false)) };
const HSTS_RULES: Rules<HstsOptions> = { maxAge: is.integer(0), includeSubDomains: is.boolean, preload: is.boolean };

/**
 * Redirects requests without TLS to the same URL on HTTPS, and adds Strict-Transport-Security to all other responses.
 *
 * @example
 * httpsRedirect({ hsts: { includeSubDomains: true } }, app);
 */
export function httpsRedirect<Extra = unknown>(
  options: HttpsRedirectOptions,
  next: Handler<Extra>,
): HandlerObject<Extra> {
  checkOptions('httpsRedirect', options, RULES);
  const { port = 443, hsts = {} } = options;
  const fields = hsts ? [hstsField(hsts)] : [];
  return middleware(
    (request, response, inner) => {
      if (request.isSecure) {
        addDefaultHeaders(response, fields);
        return inner(request, response);
      }
      const { method, serverName, path, uri } = request;
      const location = `https://${serverName}:${port}${path.startsWith('/') ? uri.pathAndQuery : '/'}`;
      if (!URL.canParse(location)) return response.sendError(HttpStatus.BAD_REQUEST, 'Invalid host name');
      // After a 301, a client may turn another method into GET (RFC 9110 section 15.4.2).
      const isRetrieval = method === HttpMethod.GET || method === HttpMethod.HEAD;
      return response.redirect(location, isRetrieval ? HttpStatus.MOVED_PERMANENTLY : HttpStatus.PERMANENT_REDIRECT);
    },
    { name: 'httpsRedirect' },
  )(next);
}

function hstsField(options: HstsOptions): HttpField {
  checkOptions('the hsts of httpsRedirect', options, HSTS_RULES);
  const { maxAge = YEAR, includeSubDomains, preload } = options;
  const directives = [
    `max-age=${Math.ceil(maxAge / 1000)}`,
    includeSubDomains && 'includeSubDomains',
    preload && 'preload',
  ];
  return HttpField.preEncoded(HttpHeader.STRICT_TRANSPORT_SECURITY, directives.filter(Boolean).join('; '));
}
