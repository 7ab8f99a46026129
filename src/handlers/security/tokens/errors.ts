import { HttpStatus } from '../../../../generated/http-status.js';
import { HttpError } from '../../../http/errors.js';

/** The issuer is down, too slow, or answers nonsense. `cause` must hold no token. */
export class IssuerError extends HttpError {
  constructor(issuer: string, problem: string, options?: ErrorOptions) {
    super(HttpStatus.SERVICE_UNAVAILABLE, `The issuer ${issuer} ${problem}`, { code: 'ERR_ISSUER', ...options });
  }
}

/** The message goes to the client, in WWW-Authenticate too, so it repeats nothing from the token. */
export class InvalidTokenError extends HttpError {
  constructor(problem: string) {
    super(HttpStatus.UNAUTHORIZED, `The token ${problem}`, { code: 'ERR_INVALID_TOKEN' });
  }
}

export class ForeignTokenError extends InvalidTokenError {
  constructor() {
    super('is from another issuer');
  }
}
