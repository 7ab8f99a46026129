import { HttpHeader } from '../../../generated/http-header.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { HttpField } from '../../http/http-field.js';

/** The statuses that the Fetch standard allows no body. */
const NULL_BODY = new Set<number>([HttpStatus.NO_CONTENT, HttpStatus.RESET_CONTENT, HttpStatus.NOT_MODIFIED]);

/** Each name is compared with every other, so a longer list is left to the real class. */
const MAX_COMPARED_NAMES = 32;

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
  if (body !== null && (NULL_BODY.has(status) || !(typeof body === 'string' || isBytes))) return undefined;
  const fields = headers === undefined ? [] : toFields(headers);
  if (!fields) return undefined;
  if (defaultType && !fields.some((field) => field.header === HttpHeader.CONTENT_TYPE)) fields.push(defaultType);
  // Bytes are copied, as the real class does: their owner may go on to change them.
  return { status, fields, content: isBytes ? Buffer.from(body) : ((body as string | null) ?? undefined) };
}

function toFields(headers: unknown): HttpField[] | undefined {
  const fields: HttpField[] = [];
  try {
    if (headers instanceof Headers) {
      for (const [name, value] of headers) fields.push(new HttpField(name, value));
      return fields;
    }
    if (Object.getPrototypeOf(headers) !== Object.prototype) return undefined;
    const names = Reflect.ownKeys(headers as object);
    if (names.length > MAX_COMPARED_NAMES) return undefined;
    for (const name of names) {
      const value: unknown = Reflect.get(headers as object, name);
      if (typeof value !== 'string') return undefined;
      const field = new HttpField(name as string, value);
      // Two spellings of one name are joined.
      if (fields.some((other) => other.lowerCaseName === field.lowerCaseName)) return undefined;
      fields.push(field);
    }
    return fields;
  } catch {
    return undefined;
  }
}
