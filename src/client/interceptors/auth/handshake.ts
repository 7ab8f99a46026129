import { HttpHeader } from '../../../../generated/http-header.js';
import { HttpMethod } from '../../../../generated/http-method.js';
import { HttpStatus } from '../../../../generated/http-status.js';
import { logsInConnection } from '../../../http/connection-login.js';
import type { ClientRequest } from '../../request/client-request.js';
import type { Origin } from '../../request/origin.js';
import type { ClientResponse } from '../../response/client-response.js';
import type { SendRequest } from '../interceptor.js';
import type { Login } from './registry.js';
import type { AuthenticationRequest } from './scheme.js';

/** Origins and proxies authenticate alike, under other names (RFC 9110 sections 11.6 and 11.7). */
const WITH_ORIGIN = {
  refusal: HttpStatus.UNAUTHORIZED,
  challengeField: HttpHeader.WWW_AUTHENTICATE,
  credentialsField: HttpHeader.AUTHORIZATION,
};
const WITH_PROXY = {
  refusal: HttpStatus.PROXY_AUTHENTICATION_REQUIRED,
  challengeField: HttpHeader.PROXY_AUTHENTICATE,
  credentialsField: HttpHeader.PROXY_AUTHORIZATION,
};

/**
 * Sends `request` with credentials for its origin, or else for `proxy`, and again for as long as `login` has an
 * answer to a refusal. Credentials among the request's own fields take precedence.
 */
export async function sendWithLogin(
  request: ClientRequest,
  login: Login,
  next: SendRequest,
  proxy?: Origin,
): Promise<ClientResponse> {
  const { refusal, challengeField, credentialsField } = proxy ? WITH_PROXY : WITH_ORIGIN;
  if (request.headers.contains(credentialsField)) return next(request);
  const subject: AuthenticationRequest = {
    origin: proxy ?? request.origin,
    method: request.method,
    target: proxy && request.method !== HttpMethod.CONNECT ? request.absoluteTarget : request.target,
    body: request.body ? request.body.whole : '',
  };
  // The steps of a login such as NTLM need one connection, which no other call may have afterwards.
  let connectionUser: AbortController | undefined;
  let credentials = await request.waitFor(login.authorize(subject), 'credentials');
  try {
    for (let count = 1; ; count++) {
      let attempt = request.with();
      attempt.headers.put(credentialsField, credentials);
      if (!request.options.privateConnection && logsInConnection(attempt.headers)) {
        connectionUser ??= new AbortController();
        attempt = attempt.with({ privateConnection: connectionUser.signal });
      }
      const response = await next(attempt);
      if (response.status !== refusal) return response;
      try {
        // Asked even if a stream cannot go again, so that the next request profits from the challenge.
        const answer = login.answer(subject, response.headers.getAll(challengeField), credentials, count);
        credentials = await request.waitFor(answer, 'credentials');
      } catch (thrown) {
        response.discard();
        throw thrown;
      }
      if (credentials === undefined || !request.isReplayable) return response;
      response.discard();
    }
  } finally {
    connectionUser?.abort();
  }
}
