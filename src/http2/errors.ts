import type { ComplianceViolation } from '../../generated/compliance-violation.js';
import { HttpStatus } from '../../generated/http-status.js';
import { Http2ErrorCode } from '../../generated/http2-error-code.js';
import { type ErrorCode, PierheadError, toError } from '../base/errors.js';
import { is } from '../base/options.js';
import { BadMessageError } from '../http/errors.js';

export const ERROR_CODE_RULE = is.integer(0, 2 ** 32 - 1);

export interface Http2ErrorOptions extends ErrorOptions {
  code?: ErrorCode;
  isRemote?: boolean;
  isUnprocessed?: boolean;
  violation?: ComplianceViolation | undefined;
  /** @internal */
  status?: HttpStatus;
}

/**
 * Why a stream or a whole session ended early.
 *
 * @example
 * if (error instanceof Http2Error && error.isUnprocessed) sendAgain();
 */
export class Http2Error extends PierheadError {
  /** What ended: one stream, or the connection with all of its streams. */
  readonly scope: 'stream' | 'connection';
  /** The code of RST_STREAM or GOAWAY. A peer may send one that `Http2ErrorCode` lacks. */
  readonly errorCode: Http2ErrorCode;
  /** Whether the peer raised it. */
  readonly isRemote: boolean;
  /** Whether the peer is known not to have acted on the request, so that any method may be sent again. */
  readonly isUnprocessed: boolean;
  /** If the compliance mode refused a message, the violation to allow so that it is read. */
  declare readonly violation?: ComplianceViolation;
  readonly #status: HttpStatus | undefined;

  constructor(scope: Http2Error['scope'], errorCode: Http2ErrorCode, message: string, options: Http2ErrorOptions = {}) {
    const code = options.code ?? (scope === 'stream' ? 'ERR_HTTP2_STREAM' : 'ERR_HTTP2_SESSION');
    super(code, `${message} (${nameOfErrorCode(errorCode)})`, options);
    this.scope = scope;
    this.errorCode = errorCode;
    this.isRemote = options.isRemote ?? false;
    this.isUnprocessed = options.isUnprocessed ?? false;
    if (options.violation) this.violation = options.violation;
    this.#status = options.status;
  }

  /** @internal This error as the refusal of a request, with the status that HTTP/1.1 has for the same fault. */
  toRefusal(): BadMessageError {
    const { message, code, violation } = this;
    return new BadMessageError(message, { status: this.#status, code, violation, cause: this });
  }
}

export function nameOfErrorCode(errorCode: number): string {
  return Http2ErrorCode[errorCode] ?? `error code ${errorCode}`;
}

export function connectionError(errorCode: Http2ErrorCode, message: string): Http2Error {
  return new Http2Error('connection', errorCode, message);
}

export function protocolError(message: string): Http2Error {
  return connectionError(Http2ErrorCode.PROTOCOL_ERROR, message);
}

export function compressionError(message: string): Http2Error {
  return connectionError(Http2ErrorCode.COMPRESSION_ERROR, message);
}

export function excessiveLoad(message: string, status = HttpStatus.TOO_MANY_REQUESTS): Http2Error {
  return new Http2Error('connection', Http2ErrorCode.ENHANCE_YOUR_CALM, message, { status });
}

/** A field block is too large even to be read to its end. */
export function excessiveFields(message: string): Http2Error {
  return excessiveLoad(message, HttpStatus.REQUEST_HEADER_FIELDS_TOO_LARGE);
}

export function fieldsTooLarge(message: string): Http2Error {
  return new Http2Error('stream', Http2ErrorCode.ENHANCE_YOUR_CALM, message, {
    code: 'ERR_HEADERS_TOO_LARGE',
    status: HttpStatus.REQUEST_HEADER_FIELDS_TOO_LARGE,
  });
}

export function streamError(errorCode: Http2ErrorCode, message: string): Http2Error {
  return new Http2Error('stream', errorCode, message);
}

/** Without a stack, which would show only the parser and cost more than all else that a cancelled stream does. */
export function resetByPeer(streamId: number, errorCode: number, isUnprocessed: boolean): Http2Error {
  const { stackTraceLimit } = Error;
  // Reflect, because an assignment throws under --frozen-intrinsics.
  Reflect.set(Error, 'stackTraceLimit', 0);
  const error = new Http2Error('stream', errorCode, `The peer reset stream ${streamId}`, {
    isRemote: true,
    isUnprocessed,
  });
  Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  return error;
}

/** For what is thrown by a listener or callback that has nothing left to fail. */
export function warn(thrown: unknown): void {
  process.emitWarning(toError(thrown));
}

/** RFC 9113 section 8.1.1. */
export function malformed(details: string, violation?: ComplianceViolation): Http2Error {
  const message = violation ? `${violation}: ${details}` : details;
  return new Http2Error('stream', Http2ErrorCode.PROTOCOL_ERROR, message, { code: 'ERR_BAD_MESSAGE', violation });
}
