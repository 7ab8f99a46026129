import { type ParsedUrlQueryInput, stringify } from 'node:querystring';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { describeValue, InvalidArgumentError, quote } from '../../base/errors.js';
import { checkValue, is } from '../../base/options.js';
import { HttpFields, type MutableHttpFields } from '../../http/http-fields.js';

/** The first argument of undici's `dispatch`. Callers add members of their own, so unknown ones are ignored. */
export interface DispatchOptions {
  readonly origin: string | URL;
  readonly path: string;
  readonly method: string;
  readonly query?: ParsedUrlQueryInput | null;
  /** An object, an array of names and values in turn, or an iterable of pairs. */
  readonly headers?: object | null;
  readonly body?: unknown;
  readonly upgrade?: string | null;
  readonly idempotent?: boolean | null;
  /** Closes the connection after the response. */
  readonly reset?: boolean | null;
  readonly expectContinue?: boolean | null;
  readonly headersTimeout?: number | null;
  readonly bodyTimeout?: number | null;
  /** Only our `fetch` sets this, for `credentials: 'omit'`. */
  readonly omitsCredentials?: boolean;
  /** Only undici 6 has this. */
  readonly maxRedirections?: number | null;
}

/** In milliseconds; 0 is no limit. */
export interface Timeouts {
  readonly headersTimeout: number;
  readonly bodyTimeout: number;
  /** For the client, whose own limit must not pass first. It still ends a response that nobody reads. */
  readonly idleTimeout: number;
}

const UNDICI_DEFAULT_TIMEOUT = 300_000;
const IDLE_TIMEOUT_MARGIN = 1000;
const ABSOLUTE_URL = /^https?:\/\//;

/** `undefined` if the caller has set neither, which leaves the client's limits in force. */
export function timeoutsOf(options: DispatchOptions): Timeouts | undefined {
  if ((options.headersTimeout ?? options.bodyTimeout ?? undefined) === undefined) return undefined;
  const headersTimeout = options.headersTimeout ?? UNDICI_DEFAULT_TIMEOUT;
  const bodyTimeout = options.bodyTimeout ?? UNDICI_DEFAULT_TIMEOUT;
  checkValue('headersTimeout', headersTimeout, is.duration);
  checkValue('bodyTimeout', bodyTimeout, is.duration);
  const longest = Math.max(headersTimeout, bodyTimeout, UNDICI_DEFAULT_TIMEOUT);
  const idleTimeout = headersTimeout === 0 || bodyTimeout === 0 ? 0 : longest + IDLE_TIMEOUT_MARGIN;
  return { headersTimeout, bodyTimeout, idleTimeout };
}

/** The request target, which undici sends without normalising it. `undefined` is a CONNECT to the origin itself. */
export function targetOf({ path, method, query }: DispatchOptions): string | undefined {
  checkValue('The path of a request', path, is.string);
  // `undici.connect()` puts a slash before `host:port`.
  if (method === HttpMethod.CONNECT) return (path.startsWith('/') ? path.slice(1) : path) || undefined;
  if (!path.startsWith('/') && !ABSOLUTE_URL.test(path)) {
    throw new InvalidArgumentError(`The path must start with a slash or be an absolute URL, not ${quote(path)}`);
  }
  if (!query) return path;
  if (path.includes('?')) throw new InvalidArgumentError('The path has a query already, so leave out the option query');
  const search = stringify(query);
  return search === '' ? path : `${path}?${search}`;
}

export function headersOf({ headers, reset, expectContinue }: DispatchOptions, hasBody: boolean): MutableHttpFields {
  const fields = HttpFields.build();
  if (headers !== undefined && headers !== null) addAll(fields, headers);
  const length = fields.get(HttpHeader.CONTENT_LENGTH);
  if (length !== undefined) {
    // As in undici, a length that is left over from another request does not make this one fail.
    if (!hasBody) fields.remove(HttpHeader.CONTENT_LENGTH);
    else if (length.includes(',')) mergeEqualLengths(fields);
  }
  if (reset) fields.put(HttpHeader.CONNECTION, HttpHeaderValue.CLOSE);
  if (expectContinue && hasBody) fields.put(HttpHeader.EXPECT, HttpHeaderValue.CONTINUE);
  return fields;
}

/** `fetch` appends the length that it has measured to the caller's. Equal ones mean one (RFC 9110 section 8.6). */
function mergeEqualLengths(fields: MutableHttpFields): void {
  const lengths = new Set(fields.getCSV(HttpHeader.CONTENT_LENGTH));
  if (lengths.size === 1) fields.put(HttpHeader.CONTENT_LENGTH, [...lengths].join());
}

function addAll(fields: MutableHttpFields, headers: object): void {
  if (typeof headers !== 'object') {
    throw new InvalidArgumentError(`The headers must be an object or an array, not ${describeValue(headers)}`);
  }
  if (Array.isArray(headers) && !Array.isArray(headers[0])) {
    if (headers.length % 2 !== 0) throw new InvalidArgumentError('An array of headers needs a value after each name');
    for (let index = 0; index < headers.length; index += 2) add(fields, headers[index], headers[index + 1]);
  } else {
    for (const pair of Symbol.iterator in headers ? (headers as Iterable<unknown>) : Object.entries(headers)) {
      if (!Array.isArray(pair) || pair.length !== 2) throw new InvalidArgumentError('A header must be [name, value]');
      add(fields, pair[0], pair[1]);
    }
  }
}

function add(fields: MutableHttpFields, name: string, value: unknown): void {
  if (Array.isArray(value)) for (const each of value) fields.add(name, toFieldValue(name, each));
  else if (value !== undefined) fields.add(name, toFieldValue(name, value));
}

function toFieldValue(name: string, value: unknown): string {
  if (value === null) return '';
  if (typeof value !== 'object' && typeof value !== 'function') return String(value);
  throw new InvalidArgumentError(`The header ${quote(String(name))} cannot have ${describeValue(value)} as its value`);
}
