import type { IncomingMessage } from 'node:http';
import { HttpHeader } from '../../generated/http-header.js';
import { HttpHeaderValue } from '../../generated/http-header-value.js';
import { HttpVersion } from '../../generated/http-version.js';
import type { HttpFields } from '../http/http-fields.js';
import { addRawFields } from './internals.js';

/** A version of HTTP, in the three forms that `req` has. */
export interface NodeVersion {
  readonly text: string;
  readonly major: number;
  readonly minor: number;
}

/** What a `req` is made from. */
export interface RequestHead {
  readonly method: string;
  readonly url: string;
  readonly version: NodeVersion;
  /** Names and values in turn. */
  readonly rawHeaders: string[];
  /** The names in lower case. */
  readonly keys: readonly string[];
}

const HOST = HttpHeader.HOST.toLowerCase();
const TRANSFER_ENCODING = HttpHeader.TRANSFER_ENCODING.toLowerCase();

const VERSIONS = new Map(
  Object.values(HttpVersion).map((version) => {
    const text = version.slice('HTTP/'.length);
    return [version, { text, major: Number(text[0]), minor: Number(text[2]) }];
  }),
);

export function versionOf(version: HttpVersion): NodeVersion {
  return VERSIONS.get(version) as NodeVersion;
}

export function setHead(req: IncomingMessage, { method, url, version, rawHeaders }: RequestHead): void {
  req.httpVersionMajor = version.major;
  req.httpVersionMinor = version.minor;
  req.httpVersion = version.text;
  req.url = url;
  req.method = method;
  (req as { upgrade?: boolean }).upgrade = false;
  addRawFields(req, rawHeaders);
}

/** Builds `req.headers` at less cost than Node's getter, unless Node's rules for repeated fields are needed. */
export function buildHeaders(req: IncomingMessage, { rawHeaders, keys }: RequestHead): void {
  const headers: Record<string, string> = {};
  for (let index = 0; index < keys.length; index++)
    headers[keys[index] as string] = rawHeaders[2 * index + 1] as string;
  if (Object.keys(headers).length === keys.length && headers['set-cookie'] === undefined) req.headers = headers;
}

export function rawFieldsOf(fields: HttpFields): string[] {
  const raw: string[] = [];
  for (let index = 0; index < fields.size; index++) raw.push(fields.nameAt(index), fields.valueAt(index));
  return raw;
}

/** Adds what an app expects from HTTP/1.1 and HTTP/2 leaves out: Host, and a sign of content without a length. */
export function rawHeadersOf(
  fields: HttpFields,
  authority: string | undefined,
  hasContent: boolean,
): Pick<RequestHead, 'rawHeaders' | 'keys'> {
  const rawHeaders = rawFieldsOf(fields);
  const keys: string[] = [];
  for (let index = 0; index < fields.size; index++) keys.push(fields.lowerCaseNameAt(index));
  if (authority !== undefined && !fields.contains(HttpHeader.HOST)) {
    rawHeaders.unshift(HOST, authority);
    keys.unshift(HOST);
  }
  if (hasContent && !fields.contains([HttpHeader.CONTENT_LENGTH, HttpHeader.TRANSFER_ENCODING])) {
    rawHeaders.push(TRANSFER_ENCODING, HttpHeaderValue.CHUNKED);
    keys.push(TRANSFER_ENCODING);
  }
  return { rawHeaders, keys };
}
