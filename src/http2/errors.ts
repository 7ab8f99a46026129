import { HttpVersion } from '../../generated/http-version.js';
import { Http2ErrorCode } from '../../generated/http2-error-code.js';
import { is } from '../base/options.js';
import { MultiplexedProtocol } from '../http/multiplex/protocol.js';
import { SessionError, type SessionErrorOptions } from '../http/multiplex/session-error.js';

/**
 * Why a stream or a whole session ended early. `errorCode` is that of RST_STREAM or GOAWAY.
 *
 * @example
 * if (error instanceof Http2Error && error.isUnprocessed) sendAgain();
 */
export class Http2Error extends SessionError<Http2ErrorCode> {
  constructor(
    scope: Http2Error['scope'],
    errorCode: Http2ErrorCode,
    message: string,
    options: SessionErrorOptions = {},
  ) {
    super('HTTP2', Http2ErrorCode, scope, errorCode, message, options);
  }
}

export const HTTP2 = new MultiplexedProtocol(
  HttpVersion.HTTP_2,
  'HTTP/2',
  Http2Error,
  {
    noError: Http2ErrorCode.NO_ERROR,
    cancelled: Http2ErrorCode.CANCEL,
    refused: Http2ErrorCode.REFUSED_STREAM,
    internal: Http2ErrorCode.INTERNAL_ERROR,
    connect: Http2ErrorCode.CONNECT_ERROR,
    malformed: Http2ErrorCode.PROTOCOL_ERROR,
    excessiveLoad: Http2ErrorCode.ENHANCE_YOUR_CALM,
  },
  is.integer(0, 2 ** 32 - 1),
);

export function connectionError(errorCode: Http2ErrorCode, message: string): Http2Error {
  return new Http2Error('connection', errorCode, message);
}

export function protocolError(message: string): Http2Error {
  return connectionError(Http2ErrorCode.PROTOCOL_ERROR, message);
}

export function compressionError(message: string): Http2Error {
  return connectionError(Http2ErrorCode.COMPRESSION_ERROR, message);
}

export function streamError(errorCode: Http2ErrorCode, message: string): Http2Error {
  return new Http2Error('stream', errorCode, message);
}
