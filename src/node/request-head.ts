import type { IncomingMessage } from 'node:http';
import { HttpHeader } from '../../generated/http-header.js';
import { HttpHeaderValue } from '../../generated/http-header-value.js';
import { HttpVersion } from '../../generated/http-version.js';
import { HttpField } from '../http/http-field.js';
import { HttpFields } from '../http/http-fields.js';
import { addRawFields } from './internals.js';

const CHUNKED = new HttpField(HttpHeader.TRANSFER_ENCODING.toLowerCase(), HttpHeaderValue.CHUNKED);

const VERSIONS = new Map(
  Object.values(HttpVersion).map((version) => {
    const text = version.slice('HTTP/'.length);
    return [version, { text, major: Number(text[0]), minor: Number(text[2]) }];
  }),
);

/** Makes what `{}` makes. V8 gives these room for ten properties, where a literal would have to grow twice to get there. */
const HeadersObject = Object.assign(function HeadersObject() {}, {
  prototype: Object.prototype,
}) as unknown as new () => Record<string, string>;

export function setRequestLine(req: IncomingMessage, method: string, url: string, version: HttpVersion): void {
  const { text, major, minor } = VERSIONS.get(version) as { text: string; major: number; minor: number };
  req.httpVersionMajor = major;
  req.httpVersionMinor = minor;
  req.httpVersion = text;
  req.url = url;
  req.method = method;
  (req as { upgrade?: boolean }).upgrade = false;
}

/** Sets the first `limit` fields. */
export function setHeaders(req: IncomingMessage, { items }: HttpFields, limit = Number.POSITIVE_INFINITY): void {
  const isList = Array.isArray(items);
  const count = Math.min(isList ? items.length : items.size, limit);
  const raw = new Array<string>(2 * count);
  const headers = new HeadersObject();
  let hasSetCookie = false;
  for (let index = 0; index < count; index++) {
    const field = isList ? (items[index] as HttpField) : undefined;
    const info = isList ? field?.info : items.infoAt(index);
    const name = isList ? (field as HttpField).name : items.nameAt(index);
    const value = isList ? (field as HttpField).value : items.valueAt(index);
    raw[2 * index] = name;
    raw[2 * index + 1] = value;
    headers[info ? info.lowerCaseName : name.toLowerCase()] = value;
    hasSetCookie ||= info !== undefined && info.header === HttpHeader.SET_COOKIE;
  }
  addRawFields(req, raw);
  // Otherwise Node builds `headers` on first use, by its own rules for repeated fields.
  if (!hasSetCookie && Object.keys(headers).length === count) req.headers = headers;
}

export function setTrailers(req: IncomingMessage, trailers: HttpFields): void {
  addRawFields(
    req,
    trailers.list.flatMap(({ name, value }) => [name, value]),
  );
}

/** Adds what an app expects from HTTP/1.1 and HTTP/2 leaves out: Host, and a sign of content without a length. */
export function withHttp1Fields(fields: HttpFields, authority: string | undefined, hasContent: boolean): HttpFields {
  const list = [...fields.list];
  if (authority !== undefined && !fields.contains(HttpHeader.HOST)) {
    list.unshift(new HttpField(HttpHeader.HOST.toLowerCase(), authority));
  }
  if (hasContent && !fields.contains([HttpHeader.CONTENT_LENGTH, HttpHeader.TRANSFER_ENCODING])) list.push(CHUNKED);
  return HttpFields.adopt(list);
}
