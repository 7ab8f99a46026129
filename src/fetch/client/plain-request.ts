import { BAD_PORTS } from '../../../generated/fetch-table.js';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { PierheadError } from '../../base/errors.js';
import type { CacheMode } from '../../cache/options.js';
import type { RequestBody } from '../../client/index.js';
import { type Location, locatePlain } from '../../client/request/origin.js';
import { HttpField } from '../../http/http-field.js';
import { HttpFields } from '../../http/http-fields.js';
import { toFetchMethod } from '../methods.js';
import { originalGlobals } from '../original-globals.js';
import { isStream, toPlainBody } from './request-body.js';
import { toRequestFields } from './request-fields.js';

export type FetchInput = string | URL | Request;

/** With the members that the types of some versions of Node lack. */
export type FetchInit = RequestInit & { cache?: string; priority?: string };

/** The arguments of `fetch`, in the terms of the client. */
export interface PlainRequest {
  /** A string is a path below the client's `baseUrl`. */
  readonly url: Location | URL | string;
  readonly method: string;
  readonly fields: HttpField[];
  readonly body: RequestBody | undefined;
  /** The input, if the body is still to be taken from it. */
  readonly bodyOwner: Request | undefined;
  readonly redirect: string;
  readonly cache: CacheMode | undefined;
  readonly signal: AbortSignal | undefined;
  readonly omitsCredentials: boolean;
  /** The Request that Node made of unusual arguments, for its `mode`, `integrity` and `referrer`. */
  readonly converted?: Request;
}

/** Those members of a Request or a RequestInit that need no work here, with the values for which that is so. */
const USUAL = {
  cache: ['default', 'no-store', 'reload', 'no-cache', 'force-cache'],
  credentials: ['same-origin', 'include', 'omit'],
  duplex: ['half'],
  mode: ['cors'],
  priority: ['auto', 'high', 'low'],
  redirect: ['follow', 'manual', 'error'],
  referrer: ['about:client', ''],
  referrerPolicy: ['', 'no-referrer'],
} as const satisfies Record<string, readonly unknown[]>;

const has = (values: readonly unknown[], value: unknown): boolean => value === undefined || values.includes(value);

function isUsual(init: FetchInit | Request): boolean {
  const { cache, credentials, duplex, integrity, mode, priority, redirect, referrer, referrerPolicy } =
    init as FetchInit;
  return (
    !integrity &&
    has(USUAL.cache, cache) &&
    has(USUAL.credentials, credentials) &&
    has(USUAL.duplex, duplex) &&
    has(USUAL.mode, mode) &&
    has(USUAL.priority, priority) &&
    has(USUAL.redirect, redirect) &&
    has(USUAL.referrer, referrer) &&
    has(USUAL.referrerPolicy, referrerPolicy)
  );
}

const INIT_MEMBERS = [...Object.keys(USUAL), 'body', 'headers', 'integrity', 'keepalive', 'method', 'signal', 'window'];

/** As Web IDL reads them: inherited ones count, since `init` may be a Request, and unknown or undefined ones do not. */
export function membersOf(init: FetchInit): FetchInit {
  const members = INIT_MEMBERS.map((name) => [name, Reflect.get(init, name)]);
  return Object.fromEntries(members.filter(([, value]) => value !== undefined));
}

export function isRequest(input: unknown): input is Request {
  return typeof input === 'object' && !(input instanceof URL) && input instanceof originalGlobals().Request;
}

/**
 * What the arguments stand for, if they are surely valid and ask only for HTTP. All others go through Node's `Request`,
 * with its conversions and its errors, so nothing here may use a body up.
 */
export function toPlainRequest(input: FetchInput, init: FetchInit, takesPaths: boolean): PlainRequest | undefined {
  const request = isRequest(input) ? input : undefined;
  if (!isUsual(init) || (init.window ?? null) !== null || (request && !isUsual(request))) return undefined;
  const url = toUrl(request ? request.url : input, takesPaths);
  const method = toFetchMethod(`${init.method === undefined ? (request?.method ?? HttpMethod.GET) : init.method}`);
  const signal = (init.signal === undefined ? request?.signal : init.signal) ?? undefined;
  const isSignalUsable = signal === undefined || (signal instanceof AbortSignal && !signal.aborted);
  if (url === undefined || method === undefined || !isSignalUsable) return undefined;

  const hasOwnBody = init.body !== undefined && init.body !== null;
  const body = hasOwnBody ? toPlainBody(init.body) : undefined;
  const bodyOwner = !hasOwnBody && request?.body ? request : undefined;
  const hasBody = hasOwnBody || bodyOwner !== undefined;
  if (hasBody && (method === HttpMethod.GET || method === HttpMethod.HEAD)) return undefined;
  if (hasOwnBody && (body === undefined || (isStream(body) && (!init.duplex || init.keepalive)))) return undefined;
  if (bodyOwner && (bodyOwner.bodyUsed || bodyOwner.body?.locked)) return undefined;

  const headers = init.headers === undefined ? request?.headers : init.headers;
  const cache = (init.cache ?? (request as FetchInit | undefined)?.cache) as CacheMode | undefined;
  const fields = toRequestFields(headers, cache, hasBody);
  const redirect = init.redirect ?? request?.redirect ?? 'follow';
  const omitsCredentials = (init.credentials ?? request?.credentials) === 'omit';
  return fields && { url, method, fields, body, bodyOwner, redirect, cache, signal, omitsCredentials };
}

/**
 * A Request for an `http:` or `https:` URL in the terms of the client. Throws if it cannot be sent.
 * @param path The URL as it was given, if that is relative to the client's `baseUrl`.
 */
export function fromRequest(converted: Request, path: string | undefined): PlainRequest {
  const { method, redirect, signal, mode, cache, headers, body } = converted as Request & { cache: CacheMode };
  signal.throwIfAborted();
  const url = path ?? toUrl(converted.url, false);
  if (url === undefined) throw new PierheadError('ERR_INVALID_ARGUMENT', 'bad port');
  // The second only throws the reason.
  const fields = toRequestFields(headers, cache, body !== null) ?? [...HttpFields.from(headers)];
  if (mode !== 'cors' && !headers.has(HttpHeader.SEC_FETCH_MODE))
    fields.push(new HttpField(HttpHeader.SEC_FETCH_MODE, mode));
  const bodyOwner = body ? converted : undefined;
  const omitsCredentials = converted.credentials === 'omit';
  return { url, method, fields, body: undefined, bodyOwner, redirect, cache, signal, omitsCredentials, converted };
}

function toUrl(input: unknown, takesPaths: boolean): PlainRequest['url'] | undefined {
  const location = typeof input === 'string' ? locatePlain(input) : undefined;
  if (location && !BAD_PORTS.has(location.origin.port)) return location;
  try {
    // A copy, since a Request's body is read before the URL is.
    const url = new URL(input as string);
    return isFetchable(url) ? url : undefined;
  } catch {
    return takesPaths && typeof input === 'string' ? input : undefined;
  }
}

export function isFetchable({ protocol, username, password, port }: URL): boolean {
  const isHttp = protocol === 'http:' || protocol === 'https:';
  return isHttp && username === '' && password === '' && (port === '' || !BAD_PORTS.has(Number(port)));
}
