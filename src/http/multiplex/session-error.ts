import type { ComplianceViolation } from '../../../generated/compliance-violation.js';
import type { HttpStatus } from '../../../generated/http-status.js';
import { type ErrorCode, PierheadError, toError } from '../../base/errors.js';
import { BadMessageError } from '../errors.js';

export interface SessionErrorOptions extends ErrorOptions {
  code?: ErrorCode;
  isRemote?: boolean;
  isUnprocessed?: boolean;
  violation?: ComplianceViolation | undefined;
  /** @internal */
  status?: HttpStatus;
}

/** Why a stream or a whole session ended early, in HTTP/2 or HTTP/3. */
export abstract class SessionError<Code extends number = number> extends PierheadError {
  /** What ended: one stream, or the connection with all of its streams. */
  readonly scope: 'stream' | 'connection';
  /** The code on the wire. A peer may send one that the enum lacks. */
  readonly errorCode: Code;
  /** Whether the peer raised it. */
  readonly isRemote: boolean;
  /** Whether the peer is known not to have acted on the request, so that any method may be sent again. */
  readonly isUnprocessed: boolean;
  /** If the compliance mode refused a message, the violation to allow so that it is read. */
  declare readonly violation?: ComplianceViolation;
  readonly #status: HttpStatus | undefined;

  /** @param version As the error's `code` spells it. */
  protected constructor(
    version: 'HTTP2' | 'HTTP3',
    codeNames: Readonly<Record<number, string>>,
    scope: SessionError['scope'],
    errorCode: Code,
    message: string,
    options: SessionErrorOptions,
  ) {
    const code = options.code ?? `ERR_${version}_${scope === 'stream' ? 'STREAM' : 'SESSION'}`;
    super(code, `${message} (${codeNames[errorCode] ?? `error code ${errorCode}`})`, options);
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

/** For what is thrown by a listener or callback that has nothing left to fail. */
export function warn(thrown: unknown): void {
  process.emitWarning(toError(thrown));
}
