import { HttpHeader } from '../../../generated/http-header.js';
import { isSensitiveHeader } from '../../constants/facts.js';
import type { ServerRequest, ServerResponse } from '../../server/index.js';
import type { Outcome } from './outcome.js';

/** One finished exchange, as a log format sees it. */
export interface RequestLogEntry extends Outcome {
  readonly request: ServerRequest;
  /** The one that was sent, which may be an error page. */
  readonly response: ServerResponse;
  /** Who was authenticated. */
  readonly user: string | undefined;
  /** From `requestId()`. */
  readonly requestId: string | undefined;
}

export const LOG_FORMATS = { common: withId(common), combined: withId(combined), json };

/** The id goes at the end, where parsers of these formats ignore extra fields. */
function withId(format: (entry: RequestLogEntry) => string): (entry: RequestLogEntry) => string {
  return (entry) => (entry.requestId === undefined ? format(entry) : `${format(entry)} ${quoted(entry.requestId)}`);
}

const HIDDEN = '<hidden>';
/**
 * Such as `access_token` (RFC 6750 section 2.3), `apiKey`, `X-Amz-Signature` and `user[password]`. The `=` is escaped in
 * a URL that is itself a value, as in the `next` of a login page.
 */
const SECRET_PARAMETER = /((?:token|secret|passw(?:or)?d|api[-_]?key|signature)(?:\]|%5D)?(?:=|%3D))[^&]+/gi;

/** Characters that end a line, control a terminal or reorder text. */
const CONTROLS = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** The escapes are JSON's, so that a line of JSON stays one. A tab may separate the fields of a custom format. */
export function toOneLine(text: string): string {
  if (/^[ -~]*$/.test(text)) return text;
  return text.replace(CONTROLS, (control) =>
    control === '\t' ? control : `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

function common({ request, user, status, bytesWritten }: RequestLogEntry): string {
  const { connection, timestamp, method, target, version } = request;
  const name = user ? escapeBytes(Buffer.from(user).toString('latin1')).replaceAll(' ', '\\x20') : '-';
  const line = quoted(`${method} ${withoutSecrets(target)} ${version}`);
  return `${connection.remoteAddress ?? '-'} - ${name} [${ncsaTime(timestamp)}] ${line} ${status} ${bytesWritten || '-'}`;
}

function combined(entry: RequestLogEntry): string {
  const { request } = entry;
  return `${common(entry)} ${quoted(shown(request, HttpHeader.REFERER))} ${quoted(shown(request, HttpHeader.USER_AGENT))}`;
}

function json({ request, requestId, user, status, duration, bytesRead, bytesWritten, error }: RequestLogEntry): string {
  return JSON.stringify({
    time: new Date(request.timestamp).toISOString(),
    id: request.id,
    requestId,
    remoteAddress: request.connection.remoteAddress,
    user,
    method: request.method,
    host: request.serverName,
    target: withoutSecrets(request.target),
    version: request.version,
    status,
    bytesRead,
    bytesWritten,
    duration: Math.round(duration * 1000) / 1000,
    referer: shown(request, HttpHeader.REFERER),
    userAgent: shown(request, HttpHeader.USER_AGENT),
    error: error?.message,
  });
}

/** A project may mark any header as sensitive. */
function shown({ headers }: ServerRequest, name: string): string | undefined {
  const value = headers.get(name);
  return value && (isSensitiveHeader(name) ? HIDDEN : withoutSecrets(value));
}

function withoutSecrets(url: string): string {
  const start = url.indexOf('?');
  if (start < 0 || url.search(SECRET_PARAMETER) < 0) return url;
  return url.slice(0, start) + url.slice(start).replace(SECRET_PARAMETER, `$1${HIDDEN}`);
}

/** `10/Oct/2000:13:55:36 +0000`. */
function ncsaTime(timestamp: number): string {
  const [, day, month, year, time] = new Date(timestamp).toUTCString().split(' ');
  return `${day}/${month}/${year}:${time} +0000`;
}

function quoted(latin1: string | undefined): string {
  return `"${escapeBytes(latin1 ?? '-')}"`;
}

/** As nginx does it, so that no value can close its quotes. */
function escapeBytes(latin1: string): string {
  return latin1.replace(
    /[^ -~]|["\\]/g,
    (byte) => `\\x${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`,
  );
}
