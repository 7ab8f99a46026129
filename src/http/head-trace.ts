import { HIDDEN, redactAuthority, redactUrl } from '../base/log-text.js';
import { traceHead } from '../base/trace.js';
import type { HttpField } from './http-field.js';
import type { RequestMetaData, ResponseMetaData } from './meta-data.js';

/** For the headers of an application, which no spec marks as sensitive. */
const SECRET_NAME = /auth(?!ority)|cookie|credential|jwt|key|passw|secret|session|signature|token|websocket-protocol/;
const STRUCTURED_BOOLEAN = /^\?[01]$/;

/**
 * Traces the head of a request or a response, in any version of HTTP. `undefined` unless NODE_DEBUG asks for heads.
 * @param event Who has sent or received it.
 * @param secretNames Further headers to hide, in lower case.
 */
export const traceMessageHead =
  traceHead &&
  ((event: string, head: RequestMetaData | ResponseMetaData, secretNames?: ReadonlySet<string>): void => {
    const lines = head.fields.list.map((field) => `${field.name}: ${shownValue(field, secretNames)}`);
    if ('status' in head) {
      traceHead?.(`${event} ${head.status}`, lines);
      return;
    }
    if (head.authority && !head.fields.contains('host'))
      lines.unshift(`(authority) ${redactAuthority(head.authority)}`);
    traceHead?.(`${event} ${head.method} ${redactUrl(head.target)} ${head.version}`, lines);
  });

/** Any value may hold a URL, as Location, Referer and Link do. */
function shownValue(field: HttpField, secretNames: ReadonlySet<string> | undefined): string {
  const { lowerCaseName, value } = field.forLogs(secretNames);
  if (SECRET_NAME.test(lowerCaseName)) return HIDDEN;
  if (lowerCaseName === 'host') return redactAuthority(value);
  return STRUCTURED_BOOLEAN.test(value) ? value : redactUrl(value);
}
