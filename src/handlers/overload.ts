import { HttpStatus } from '../../generated/http-status.js';
import { HttpError } from '../http/errors.js';

/** A 503 that means a limit was reached and nothing is broken, so its message is for the client. */
export class OverloadError extends HttpError {
  constructor(message: string) {
    super(HttpStatus.SERVICE_UNAVAILABLE, message, { code: 'ERR_OVERLOADED', expose: true });
  }
}
