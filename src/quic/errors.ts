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
