import { STATUS_CODES } from 'node:http';
import { HttpStatus } from '../../../generated/http-status.js';
import { BadMessageError } from '../../http/errors.js';

/** What is wrong with a request, in the words of Node's parser. */
export interface Fault {
  readonly code: string;
  readonly reason: string;
  /** How far Node's parser gets, in bytes from the start of the line or of the message. */
  readonly index: number;
}

/** The error of a `clientError` event. Those of the socket have a code too. */
export type ClientError = Error & { code?: string };

const STATUS_BY_CODE = new Map<string | undefined, number>([
  ['ERR_HTTP_REQUEST_TIMEOUT', HttpStatus.REQUEST_TIMEOUT],
  ['HPE_CHUNK_EXTENSIONS_OVERFLOW', HttpStatus.CONTENT_TOO_LARGE],
  ['HPE_HEADER_OVERFLOW', HttpStatus.REQUEST_HEADER_FIELDS_TOO_LARGE],
]);

/** Node has no such code. A registered head check has refused the request, and the cause has its status. */
export const HEAD_CHECK_CODE = 'HPE_USER';

export function parseError({ code, reason, index }: Fault, rawPacket?: Buffer, cause?: Error): ClientError {
  const error = new Error(rawPacket ? `Parse Error: ${reason}` : 'Parse Error', cause && { cause });
  return Object.assign(error, { bytesParsed: index, code, reason }, rawPacket && { rawPacket });
}

/** An error in the form of Node's own, whose text and stack show the code. */
export function codedError(code: string, message: string): ClientError {
  const error = Object.assign(new Error(message), { code });
  const text = `Error [${code}]: ${message}`;
  error.stack = error.stack?.replace(`${error}`, text);
  return Object.defineProperty(error, 'toString', { value: () => text, configurable: true, writable: true });
}

export function requestTimeoutError(): ClientError {
  return codedError('ERR_HTTP_REQUEST_TIMEOUT', 'Request timeout');
}

/** What a server answers if nobody listens for `clientError`. */
export function refusalOf(error: ClientError): string {
  const status = statusFor(error);
  return `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\n\r\n`;
}

/** `error` as Pierhead reports it. Node's form is left out, since its `rawPacket` holds the request's secrets. */
export function toHttpError(error: ClientError): BadMessageError {
  const cause = error.cause instanceof BadMessageError ? error.cause : undefined;
  const message = `${cause?.message ?? error.message} (${error.code})`;
  return new BadMessageError(message, { status: statusFor(error), violation: cause?.violation });
}

function statusFor({ code, cause }: ClientError): number {
  const isOwn = code === HEAD_CHECK_CODE && cause instanceof BadMessageError;
  return isOwn ? cause.status : (STATUS_BY_CODE.get(code) ?? HttpStatus.BAD_REQUEST);
}
