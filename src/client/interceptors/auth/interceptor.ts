import type { ClientSettings } from '../../client-options.js';
import type { ClientRequest } from '../../request/client-request.js';
import type { TrustedInterceptor } from '../interceptor.js';
import { sendWithLogin } from './handshake.js';
import { type Authentication, Login } from './registry.js';

/**
 * Applies the `auth` options. That of a request or of the whole client is meant for the origin which the caller
 * named, so it ends where a redirect leads elsewhere. That of an origin holds however a request came there.
 */
export function authentication(settings: ClientSettings): TrustedInterceptor {
  const clientWide = settings.common.auth;
  const logins = new Map<Authentication, Login>();
  for (const { auth } of settings.all) if (auth && !logins.has(auth)) logins.set(auth, Login.from(auth));

  function loginFor({ options, origin, hasLeftOrigin }: ClientRequest): Login | undefined {
    if (options.auth === false) return undefined;
    if (options.auth !== undefined) return Login.from(options.auth);
    if (logins.size === 0) return undefined;
    const { auth } = settings.for(origin);
    return auth && !(hasLeftOrigin && auth === clientWide) ? logins.get(auth) : undefined;
  }

  return (request, next) => {
    const login = loginFor(request);
    return login ? sendWithLogin(request, login, next) : next(request);
  };
}
