import { randomBytes } from 'node:crypto';
import { asBuffer } from '../../base/bytes.js';
import { InvalidArgumentError, toError } from '../../base/errors.js';
import { is, type Rule } from '../../base/options.js';
import { mediaTypeOf } from '../../http/field-values.js';
import { BlobContent, type Piece, RequestContent, WholeContent } from './request-content.js';
import { isNodeStream, type LegacyStream, StreamContent } from './stream-content.js';

/** Text is sent as UTF-8. A stream or an iterable can be sent only once, so it is not retried or redirected. */
export type RequestBody =
  | string
  | ArrayBuffer
  | ArrayBufferView
  | URLSearchParams
  | FormData
  | Blob
  | ReadableStream<Piece>
  | AsyncIterable<Piece>;

/** The two ways to give a body. */
export interface GivenBody {
  readonly body?: RequestBody | LegacyStream | null | undefined;
  readonly json?: unknown;
}

export const BODY_RULE: Rule = is.rule(
  'a string, bytes, URLSearchParams, FormData, a Blob, a stream or an async iterable (for an object, use json)',
  (body) =>
    typeof body === 'string' ||
    body === null ||
    ArrayBuffer.isView(body) ||
    body instanceof ArrayBuffer ||
    body instanceof URLSearchParams ||
    (typeof body === 'object' &&
      (Symbol.asyncIterator in body || isBlob(body) || isFormData(body) || isNodeStream(body))),
);

const TEXT_TYPE = 'text/plain;charset=UTF-8';
const JSON_TYPE = 'application/json';

const isMultipart = (type: string): boolean => /^multipart\//i.test(type);

// By tag: touching the global FormData loads all of fetch, and a library may bring a class of its own.
const tagOf = (value: object): unknown => (value as { [Symbol.toStringTag]?: unknown })[Symbol.toStringTag];
const isFormData = (value: object): value is FormData => tagOf(value) === 'FormData' && Symbol.iterator in value;
const isBlob = (value: object): value is Blob => tagOf(value) === 'Blob' || tagOf(value) === 'File';

export function givenContent({ body, json }: GivenBody): RequestContent | undefined {
  if (body === undefined || body === null) return json === undefined ? undefined : jsonContent(json);
  if (json !== undefined) throw new InvalidArgumentError('A request has either body or json, not both');
  return contentOf(body);
}

/**
 * The Content-Type of a message whose body is replaced by `content`. Text, bytes and streams are taken to be of the
 * `present` type, and so is JSON if that is a JSON type. Forms and blobs bring their own.
 */
export function replacementType(
  { body, json }: GivenBody,
  content: RequestContent,
  present: string | undefined,
): string | undefined {
  const fitsPresent = typeof body === 'string' || (json !== undefined && present?.includes('json'));
  return fitsPresent ? (present ?? content.type) : (content.type ?? present);
}

/**
 * Whether `type`, a default for all requests, may stand for the type of `content`. It may for text, bytes and streams,
 * which could be anything, and where it says the same in other words. A form needs its own boundary.
 */
export function fitsDefaultType({ type: own }: RequestContent, type: string): boolean {
  if (own === undefined || own === TEXT_TYPE) return true;
  if (own === JSON_TYPE) return /json/i.test(type);
  return !isMultipart(own) && mediaTypeOf(own) === mediaTypeOf(type);
}

/** A multipart `type` that the caller gave for a form, with the boundary that the caller could not know. */
export function withBoundary(type: string, { type: own = '' }: RequestContent): string {
  const lacksBoundary = isMultipart(type) && isMultipart(own) && own.includes(';') && !/;\s*boundary=/i.test(type);
  return lacksBoundary ? type + own.slice(own.indexOf(';')) : type;
}

export function contentOf(body: RequestBody | LegacyStream): RequestContent {
  if (typeof body === 'string') return new WholeContent(body, TEXT_TYPE);
  if (body instanceof Uint8Array) return new WholeContent(asBuffer(body), undefined);
  if (ArrayBuffer.isView(body)) return contentOf(new Uint8Array(body.buffer, body.byteOffset, body.byteLength));
  if (body instanceof ArrayBuffer) return contentOf(new Uint8Array(body));
  if (body instanceof RequestContent) return body;
  if (body instanceof URLSearchParams) {
    return new WholeContent(body.toString(), 'application/x-www-form-urlencoded;charset=UTF-8');
  }
  if (Symbol.asyncIterator in body) return new StreamContent(body);
  if (isNodeStream(body)) return StreamContent.fromLegacy(body);
  return isFormData(body) ? multipartContent(body) : new BlobContent([body], body.type || undefined);
}

function jsonContent(value: unknown): RequestContent {
  let text: string | undefined;
  try {
    text = JSON.stringify(value);
  } catch (cause) {
    throw new InvalidArgumentError(`The option json cannot be serialised: ${toError(cause).message}`, { cause });
  }
  if (text === undefined) throw new InvalidArgumentError(`The option json cannot be a ${typeof value}`);
  return new WholeContent(text, JSON_TYPE);
}

/** RFC 7578, with names escaped and line ends normalised as the HTML standard has browsers do. */
function multipartContent(form: FormData): RequestContent {
  const boundary = `pierhead-${randomBytes(16).toString('hex')}`;
  const withCrlf = (text: string): string => text.replace(/\r\n?|\n/g, '\r\n');
  const quoted = (text: string): string => `"${text.replace(/["\r\n]/g, encodeURIComponent)}"`;
  const parts = [...form].flatMap(([name, value]) => {
    const head = `--${boundary}\r\nContent-Disposition: form-data; name=${quoted(withCrlf(name))}`;
    if (typeof value === 'string') return [`${head}\r\n\r\n${withCrlf(value)}\r\n`];
    const type = value.type || 'application/octet-stream';
    return [`${head}; filename=${quoted(value.name)}\r\nContent-Type: ${type}\r\n\r\n`, value, '\r\n'];
  });
  return new BlobContent([...parts, `--${boundary}--\r\n`], `multipart/form-data; boundary=${boundary}`);
}
