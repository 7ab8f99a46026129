import type { ComplianceViolation } from '../../generated/compliance-violation.js';
import { HttpStatus } from '../../generated/http-status.js';
import { type ErrorCode, PierheadError } from '../base/errors.js';
import { checkValue, is } from '../base/options.js';
import { reasonPhrase } from '../constants/facts.js';

export interface HttpErrorOptions extends ErrorOptions {
  code?: ErrorCode;
  /** Shows the message to the client even though the status is 500 or more, as for a limit that is reached. */
  expose?: boolean;
}

const ERROR_STATUS = is.integer(400, 599);

/**
 * A failure with the status that answers it. A handler that throws one sends that status, and below 500 the
 * message too.
 *
 * @example
 * throw new HttpError(HttpStatus.FORBIDDEN, 'This report belongs to another team');
 */
export class HttpError extends PierheadError {
  readonly status: number;
  /** @internal */
  declare readonly isExposed: true | undefined;

  constructor(status: number, message?: string, options: HttpErrorOptions = {}) {
    checkValue('The status of an HttpError', status, ERROR_STATUS);
    super(options.code ?? 'ERR_HTTP_STATUS', message ?? reasonPhrase(status) ?? `${status}`, options);
    this.status = status;
    if (options.expose) this.isExposed = true;
  }
}

export interface BadMessageOptions extends HttpErrorOptions {
  /** 400 unless given. */
  status?: number;
  violation?: ComplianceViolation;
  offset?: number;
}

/** A peer sent a message that breaks the protocol or a limit. */
export class BadMessageError extends HttpError {
  /** Set where allowing this violation would have let the message through. */
  readonly violation: ComplianceViolation | undefined;
  /** From the HTTP/1.1 parser: how many bytes into the message the line at fault starts. */
  readonly offset: number | undefined;

  constructor(message: string, options: BadMessageOptions = {}) {
    super(options.status ?? HttpStatus.BAD_REQUEST, message, { code: 'ERR_BAD_MESSAGE', ...options });
    this.violation = options.violation;
    this.offset = options.offset;
  }
}
