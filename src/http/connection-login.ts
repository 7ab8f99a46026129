import { HttpHeader } from '../../generated/http-header.js';
import { HttpStatus } from '../../generated/http-status.js';
import type { HttpFields } from './http-fields.js';

/** Against RFC 9110 section 16.4.2, these schemes log in a whole connection (RFC 4559 section 6). */
const CONNECTION_SCHEME = /^\s*(?:NTLM|Negotiate|Nego2|Kerberos)\b/i;

/** Whether the credentials among `fields` may make a server take each later request on the connection for that user's. */
export function logsInConnection(fields: HttpFields): boolean {
  for (let index = 0; index < fields.size; index++) {
    const header = fields.infoAt(index)?.header;
    const isCredentials = header === HttpHeader.AUTHORIZATION || header === HttpHeader.PROXY_AUTHORIZATION;
    if (isCredentials && CONNECTION_SCHEME.test(fields.valueAt(index))) return true;
  }
  return false;
}

/** Whether such a login needs another request, on the same connection, after a response with `status`. */
export function continuesLogin(status: number): boolean {
  return status === HttpStatus.UNAUTHORIZED || status === HttpStatus.PROXY_AUTHENTICATION_REQUIRED;
}
