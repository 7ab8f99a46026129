import type { ClientRequest } from '../../request/client-request.js';
import type { LayerContext } from '../chain.js';
import type { Dispatch } from '../interceptor.js';
import { sendWithLogin } from './handshake.js';
import { type Authentication, Login } from './registry.js';

/**
 * Applies the `auth` options. That of a request or of the whole client is meant for the origin which the caller
 * named, so it ends where a redirect leads elsewhere. That of an origin holds however a request came there.
 */
export function withAuthentication(context: LayerContext, next: Dispatch): Dispatch {
  const clientWide = context.all[0]?.auth;
  const logins = new Map<Authentication, Login>();
  for (const { auth } of context.all) if (auth && !logins.has(auth)) logins.set(auth, new Login(auth));

  function loginFor({ options, origin, hasLeftOrigin }: ClientRequest): Login | undefined {
    if (options.auth === false) return undefined;
    if (options.auth !== undefined && !hasLeftOrigin) return new Login(options.auth);
    if (logins.size === 0) return undefined;
    const { auth } = context.optionsFor(origin);
    return auth && !(hasLeftOrigin && auth === clientWide) ? logins.get(auth) : undefined;
  }

  return (request) => {
    const login = loginFor(request);
    return login ? sendWithLogin(request, login, next) : next(request);
  };
}
