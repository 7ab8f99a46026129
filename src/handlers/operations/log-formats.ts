import { HttpHeader } from '../../../generated/http-header.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { HIDDEN, withoutSecrets } from '../../base/log-text.js';
import { isSensitiveHeader } from '../../constants/facts.js';
import type { ServerRequest, ServerResponse } from '../../server/index.js';
import { type Outcome, UNANSWERED } from './outcome.js';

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

export const LOG_FORMATS = { common: extended(common), combined: extended(combined), json };

/** The id and the cause of a refusal go at the end, where parsers of these formats ignore extra fields. */
function extended(format: (entry: RequestLogEntry) => string): (entry: RequestLogEntry) => string {
  return (entry) => {
    const id = idToShow(entry);
    const line = id === undefined ? format(entry) : `${format(entry)} ${quoted(id)}`;
    return entry.isRefused ? `${line} ${quoted(entry.error?.message.replaceAll('"', "'"))}` : line;
  };
}

/** A request that went wrong always has an id in its line, by which the report of its error can be found. */
export function idToShow({ requestId, request, status, error }: RequestLogEntry): string | undefined {
  const wentWrong = error ? status !== UNANSWERED : status >= HttpStatus.INTERNAL_SERVER_ERROR;
  return requestId ?? (wentWrong ? request.id : undefined);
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

function json(entry: RequestLogEntry): string {
  const { request, requestId, user, status, duration, bytesRead, bytesWritten, error, isRefused } = entry;
  return JSON.stringify({
    time: new Date(request.timestamp).toISOString(),
    id: request.id,
    requestId,
    remoteAddress: request.connection.remoteAddress,
    user,
    method: request.method,
    host: request.serverName,
    target: withoutSecrets(request.target),
    route: request.route,
    version: request.version,
    status,
    bytesRead,
    bytesWritten,
    duration: Math.round(duration * 1000) / 1000,
    referer: shown(request, HttpHeader.REFERER),
    userAgent: shown(request, HttpHeader.USER_AGENT),
    error: error?.message,
    refused: isRefused || undefined,
  });
}

/** A project may mark any header as sensitive. */
function shown({ headers }: ServerRequest, name: string): string | undefined {
  const value = headers.get(name);
  return value && (isSensitiveHeader(name) ? HIDDEN : withoutSecrets(value));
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
