import type { ComplianceViolation } from '../../../generated/compliance-violation.js';
import { HttpStatus } from '../../../generated/http-status.js';
import type { HttpVersion } from '../../../generated/http-version.js';
import type { Rule } from '../../base/options.js';
import type { SectionRules } from '../field-section/reader.js';
import type { SessionError, SessionErrorOptions } from './session-error.js';

/** The error codes that each multiplexed version has, under its own names and numbers. */
export interface CommonErrorCodes {
  readonly noError: number;
  readonly cancelled: number;
  /** The request has not been acted on. */
  readonly refused: number;
  readonly internal: number;
  readonly connect: number;
  readonly malformed: number;
  readonly excessiveLoad: number;
}

type ErrorClass<Failure> = new (
  scope: SessionError['scope'],
  errorCode: number,
  message: string,
  options?: SessionErrorOptions,
) => Failure;

/** What the code that HTTP/2 and HTTP/3 share needs to know of either: its name, and how to make its errors. */
export class MultiplexedProtocol<Failure extends SessionError = SessionError> implements SectionRules<Failure> {
  constructor(
    readonly version: HttpVersion,
    readonly name: string,
    readonly errorClass: ErrorClass<Failure>,
    readonly codes: CommonErrorCodes,
    /** What an error code may be. */
    readonly codeRule: Rule,
  ) {}

  /** RFC 9113 section 8.1.1, RFC 9114 section 4.1.2. */
  malformed(details: string, violation?: ComplianceViolation): Failure {
    const message = violation ? `${violation}: ${details}` : details;
    return new this.errorClass('stream', this.codes.malformed, message, { code: 'ERR_BAD_MESSAGE', violation });
  }

  tooLarge(message: string): Failure {
    return new this.errorClass('stream', this.codes.excessiveLoad, message, {
      code: 'ERR_HEADERS_TOO_LARGE',
      status: HttpStatus.REQUEST_HEADER_FIELDS_TOO_LARGE,
    });
  }

  excessiveLoad(message: string, status = HttpStatus.TOO_MANY_REQUESTS): Failure {
    return new this.errorClass('connection', this.codes.excessiveLoad, message, { status });
  }

  /** A field section is too large even to be read to its end. */
  excessive(message: string): Failure {
    return this.excessiveLoad(message, HttpStatus.REQUEST_HEADER_FIELDS_TOO_LARGE);
  }

  /** Without a stack, which would show only the parser and cost more than all else that a cancelled stream does. */
  resetByPeer(streamId: number, errorCode: number, isUnprocessed: boolean): Failure {
    const { stackTraceLimit } = Error;
    // Reflect, because an assignment throws under --frozen-intrinsics.
    Reflect.set(Error, 'stackTraceLimit', 0);
    const options = { isRemote: true, isUnprocessed };
    const error = new this.errorClass('stream', errorCode, `The peer reset stream ${streamId}`, options);
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
    return error;
  }

  /** Whether `error` only says that nothing more is wanted. */
  isNoError(error: Error | undefined): boolean {
    return error instanceof this.errorClass && error.errorCode === this.codes.noError;
  }
}
