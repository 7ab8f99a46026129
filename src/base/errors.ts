import { toOneLine, withoutCredentials } from './log-text.js';

/** The stable, machine-readable name of a failure. */
export type ErrorCode = `ERR_${string}`;

/** What a client was doing when a request failed. `prepare` is interceptors, credentials, cookies and discovery. */
export type RequestPhase =
  'prepare' | 'queue' | 'dns' | 'connect' | 'tls' | 'send' | 'wait' | 'receive' | 'redirect' | 'retry';

/** The base of every error that Pierhead raises. Branch on `code`; the message may be reworded. */
export class PierheadError extends Error {
  readonly code: ErrorCode;
  /** If a client's request failed: its method. */
  declare readonly method?: string;
  /** If a client's request failed: its URL, without credentials and without the values of its query. */
  declare readonly url?: string;
  /** If a client's request failed: how far it had come. */
  declare readonly phase?: RequestPhase;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = new.target.name;
    this.code = code;
  }
}

/** An argument or option is unknown, mistyped or out of range. */
export class InvalidArgumentError extends PierheadError {
  constructor(message: string, options?: ErrorOptions) {
    super('ERR_INVALID_ARGUMENT', message, options);
  }
}

/** A call came at a time when it cannot work, such as a write after the end. */
export class InvalidStateError extends PierheadError {
  constructor(message: string, options?: ErrorOptions) {
    super('ERR_INVALID_STATE', message, options);
  }
}

/** A time limit passed. `code` says which, and the message names the option that sets it. */
export class TimeoutError extends PierheadError {}

/** JavaScript can throw anything; failures travel through Pierhead as errors. */
export function toError(thrown: unknown): Error {
  if (thrown instanceof Error) return thrown;
  return new PierheadError('ERR_THROWN_VALUE', `${describeValue(thrown)} was thrown`, { cause: thrown });
}

const MAX_QUOTED_LENGTH = 80;

/**
 * Shows foreign text in a message: short, quoted, without the credentials of a URL, and with nothing that a terminal or
 * a log would act on.
 */
export function quote(foreign: string): string {
  const text = withoutCredentials(foreign);
  const shown = text.length > MAX_QUOTED_LENGTH ? `${text.slice(0, MAX_QUOTED_LENGTH)}...` : text;
  return toOneLine(JSON.stringify(shown));
}

/** Names a value in a message without printing the inside of an object, which may hold a secret. */
export function describeValue(value: unknown): string {
  if (typeof value === 'string') return quote(value);
  if (typeof value === 'function') return 'a function';
  if (Array.isArray(value)) return 'an array';
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}
