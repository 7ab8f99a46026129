import { HttpVersion } from '../../generated/http-version.js';
import { Http3ErrorCode } from '../../generated/http3-error-code.js';
import { PierheadError } from '../base/errors.js';
import { is } from '../base/options.js';
import { MultiplexedProtocol } from '../http/multiplex/protocol.js';
import { SessionError, type SessionErrorOptions } from '../http/multiplex/session-error.js';

/**
 * Why a stream or a whole session ended early. `errorCode` is that of QUIC's reset or close.
 *
 * @example
 * if (error instanceof Http3Error && error.isUnprocessed) sendAgain();
 */
export class Http3Error extends SessionError<Http3ErrorCode> {
  constructor(
    scope: Http3Error['scope'],
    errorCode: Http3ErrorCode,
    message: string,
    options: SessionErrorOptions = {},
  ) {
    super('HTTP3', Http3ErrorCode, scope, errorCode, message, options);
  }
}

export const HTTP3 = new MultiplexedProtocol(
  HttpVersion.HTTP_3,
  'HTTP/3',
  Http3Error,
  {
    noError: Http3ErrorCode.NO_ERROR,
    cancelled: Http3ErrorCode.REQUEST_CANCELLED,
    refused: Http3ErrorCode.REQUEST_REJECTED,
    internal: Http3ErrorCode.INTERNAL_ERROR,
    connect: Http3ErrorCode.CONNECT_ERROR,
    malformed: Http3ErrorCode.MESSAGE_ERROR,
    excessiveLoad: Http3ErrorCode.EXCESSIVE_LOAD,
  },
  is.integer(0),
);

export function connectionError(errorCode: Http3ErrorCode, message: string): Http3Error {
  return new Http3Error('connection', errorCode, message);
}

export function frameError(message: string): Http3Error {
  return connectionError(Http3ErrorCode.FRAME_ERROR, message);
}

export function frameUnexpected(message: string): Http3Error {
  return connectionError(Http3ErrorCode.FRAME_UNEXPECTED, message);
}

export function idError(message: string): Http3Error {
  return connectionError(Http3ErrorCode.ID_ERROR, message);
}

/** RFC 9114 section 6.2.1, RFC 9204 section 4.2. */
export function criticalStreamClosed(name: string): Http3Error {
  return connectionError(Http3ErrorCode.CLOSED_CRITICAL_STREAM, `The peer closed the ${name} stream`);
}

export function connectionLost(cause: Error | undefined): PierheadError {
  const detail = cause ? `: ${cause.message}` : '';
  return new PierheadError('ERR_CONNECTION_CLOSED', `The HTTP/3 connection closed${detail}`, cause && { cause });
}
