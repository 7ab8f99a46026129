import { RESPONSE_CONTENT_HEADERS, RESPONSE_POLICY_HEADERS } from '../../generated/header-group-table.js';
import { HttpHeader } from '../../generated/http-header.js';
import { isInGroup } from '../constants/known-headers.js';
import type { HttpFields, MutableHttpFields } from './http-fields.js';

/** Several of one name all hold, so those of both sides go out side by side. */
const CUMULATIVE: readonly (string | undefined)[] = [
  HttpHeader.CACHE_CONTROL,
  HttpHeader.CONTENT_SECURITY_POLICY,
  HttpHeader.CONTENT_SECURITY_POLICY_REPORT_ONLY,
  HttpHeader.RATELIMIT,
  HttpHeader.RATELIMIT_POLICY,
  HttpHeader.VARY,
];

/** Adds the fields of a relayed response. Of two with one name, `own` sets the policy and `incoming` describes the content. */
export function mergeRelayed(own: MutableHttpFields, incoming: HttpFields): void {
  if (own.size === 0) {
    own.copyFrom(incoming);
    return;
  }
  const present = new Set([...own].map(({ lowerCaseName }) => lowerCaseName));
  for (const field of incoming) {
    const name = field.lowerCaseName;
    const conflicts = present.has(name) && !CUMULATIVE.includes(field.header);
    if (conflicts && isInGroup(RESPONSE_POLICY_HEADERS, name)) continue;
    if (conflicts && (isInGroup(RESPONSE_CONTENT_HEADERS, name) || field.header === HttpHeader.LOCATION)) {
      present.delete(name);
      own.remove(name);
    }
    own.add(field);
  }
}
