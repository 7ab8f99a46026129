import { NULL_BODY_STATUSES } from '../../../generated/fetch-table.js';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpStatus } from '../../../generated/http-status.js';
import type { HttpField } from '../../http/http-field.js';
import { toFields } from '../plain-headers.js';

export interface PlainResponse {
  readonly status: number;
  readonly fields: readonly HttpField[];
  readonly content: string | Uint8Array | undefined;
}

/**
 * What the arguments of `new Response()` stand for, if they are of the everyday kind and surely valid. All others are
 * left to the real class, with its conversions and its errors.
 */
export function toPlainResponse(
  body: unknown,
  init: ResponseInit | undefined,
  defaultType: HttpField | undefined,
): PlainResponse | undefined {
  if (init !== undefined && (typeof init !== 'object' || init === null)) return undefined;
  const { status = HttpStatus.OK, statusText = '', headers } = init ?? {};
  if (statusText !== '' || !Number.isInteger(status) || status < HttpStatus.OK || status > 599) return undefined;
  const isBytes = body instanceof Uint8Array && body.length > 0 && body.buffer instanceof ArrayBuffer;
  if (body !== null && (NULL_BODY_STATUSES.has(status) || !(typeof body === 'string' || isBytes))) return undefined;
  const fields = headers === undefined ? [] : toFields(headers);
  if (!fields) return undefined;
  if (defaultType && !fields.some((field) => field.header === HttpHeader.CONTENT_TYPE)) fields.push(defaultType);
  // Bytes are copied, as the real class does: their owner may go on to change them.
  return { status, fields, content: isBytes ? Buffer.from(body) : ((body as string | null) ?? undefined) };
}
