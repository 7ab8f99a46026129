import { Buffer, isUtf8 } from 'node:buffer';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { checkOptions, type Rules } from '../../base/options.js';
import { type LoginMethod, REALM_RULE, realmParameter } from './login-method.js';

/** For `basicLogin()`. */
export interface BasicLoginOptions {
  /** Tells a client which of its passwords to send. Default `Restricted`. */
  realm?: string;
}

const RULES: Rules<BasicLoginOptions> = { realm: REALM_RULE };

/** Basic authentication (RFC 7617). The password travels readable with every request, so use TLS. */
export function basicLogin(options: BasicLoginOptions = {}): LoginMethod {
  checkOptions('basicLogin', options, RULES);
  const offer = `Basic ${realmParameter(options.realm)}, charset="UTF-8"`;
  return {
    name: 'basic',
    needsUsers: true,
    offer,
    identify(request, users) {
      const token = /^Basic +([A-Za-z\d+/]+={0,2})$/i.exec(request.headers.get(HttpHeader.AUTHORIZATION) ?? '')?.[1];
      if (token === undefined) return undefined;
      const bytes = Buffer.from(token, 'base64');
      // Some clients send Latin-1 whatever the challenge says (RFC 7617 appendix B.2).
      const text = bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
      const colon = text.indexOf(':');
      return colon < 0 ? undefined : users.login(text.slice(0, colon), text.slice(colon + 1));
    },
    challenge(_, response) {
      response.headers.put(HttpHeader.WWW_AUTHENTICATE, offer);
      response.sendError(HttpStatus.UNAUTHORIZED);
    },
  };
}
