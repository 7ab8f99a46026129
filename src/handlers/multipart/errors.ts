import { HttpStatus } from '../../../generated/http-status.js';
import type { Refusal } from '../../http/content/violations.js';
import { HttpError } from '../../http/errors.js';

export const INVALID_MULTIPART: Refusal = { code: 'ERR_INVALID_MULTIPART' };

export function malformed(message: string, status: number = HttpStatus.BAD_REQUEST): HttpError {
  return new HttpError(status, message, INVALID_MULTIPART);
}

export function tooLarge(subject: string, option: string, limit: number): HttpError {
  const message = `${subject} is larger than ${option} (${limit} bytes)`;
  return new HttpError(HttpStatus.CONTENT_TOO_LARGE, message, { code: 'ERR_BODY_TOO_LARGE' });
}

export function tooManyParts(limit: number): HttpError {
  const message = `The form has more parts than maxParts (${limit})`;
  return new HttpError(HttpStatus.CONTENT_TOO_LARGE, message, { code: 'ERR_TOO_MANY_PARTS' });
}
