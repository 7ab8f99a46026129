import { HttpHeader } from '../../generated/http-header.js';
import { HttpStatus } from '../../generated/http-status.js';
import { lowerCaseNameOf } from '../constants/known-headers.js';
import type { HttpFields } from './http-fields.js';

/** Against RFC 9110 section 16.4.2, these schemes log in a whole connection (RFC 4559 section 6). */
const CONNECTION_SCHEME = /^\s*(?:NTLM|Negotiate|Nego2|Kerberos)\b/i;
const AUTHORIZATION = lowerCaseNameOf(HttpHeader.AUTHORIZATION);
const PROXY_AUTHORIZATION = lowerCaseNameOf(HttpHeader.PROXY_AUTHORIZATION);

/** Whether the credentials among `fields` may make a server take each later request on the connection for that user's. */
export function logsInConnection(fields: HttpFields): boolean {
  return hasConnectionScheme(fields, AUTHORIZATION) || hasConnectionScheme(fields, PROXY_AUTHORIZATION);
}

function hasConnectionScheme(fields: HttpFields, lowerCaseName: string): boolean {
  for (let at = fields.indexOf(lowerCaseName, 0); at >= 0; at = fields.indexOf(lowerCaseName, at + 1)) {
    if (CONNECTION_SCHEME.test(fields.valueAt(at))) return true;
  }
  return false;
}

/** Whether such a login needs another request, on the same connection, after a response with `status`. */
export function continuesLogin(status: number): boolean {
  return status === HttpStatus.UNAUTHORIZED || status === HttpStatus.PROXY_AUTHENTICATION_REQUIRED;
}
