import { TransportErrorCode } from '../../generated/quic-table.js';
import { type ErrorCode, PierheadError } from '../base/errors.js';

/** What ended a connection. Only the first two are a CONNECTION_CLOSE frame, and have an `errorCode`. */
export type QuicErrorKind = 'transport' | 'application' | 'timeout' | 'stateless-reset' | 'version';

export interface QuicErrorOptions extends ErrorOptions {
  code?: ErrorCode;
  isRemote?: boolean;
}

/** Why a QUIC connection ended. If TLS failed on this side, `cause` is its error. */
export class QuicError extends PierheadError {
  readonly kind: QuicErrorKind;
  /** A transport error code or one of the application, as `kind` says. */
  readonly errorCode: number;
  /** Whether the peer raised it. */
  readonly isRemote: boolean;

  constructor(kind: QuicErrorKind, errorCode: number, message: string, options: QuicErrorOptions = {}) {
    super(options.code ?? 'ERR_QUIC_CONNECTION', message, options);
    this.kind = kind;
    this.errorCode = errorCode;
    this.isRemote = options.isRemote ?? false;
  }
}

const ALERT_COUNT = 256;

export function nameOfTransportError(errorCode: number): string {
  const alert = errorCode - TransportErrorCode.CRYPTO_ERROR;
  if (alert >= 0 && alert < ALERT_COUNT) return `TLS alert ${alert}`;
  return TransportErrorCode[errorCode] ?? `error code ${errorCode}`;
}

export function transportError(errorCode: number, message: string, options?: QuicErrorOptions): QuicError {
  return new QuicError('transport', errorCode, `${message} (${nameOfTransportError(errorCode)})`, options);
}

export function protocolViolation(message: string): QuicError {
  return transportError(TransportErrorCode.PROTOCOL_VIOLATION, message);
}

export function frameEncodingError(message: string): QuicError {
  return transportError(TransportErrorCode.FRAME_ENCODING_ERROR, message);
}
