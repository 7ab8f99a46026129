import { HttpHeader } from '../../../../generated/http-header.js';
import { parseAuthority } from '../../../http/authority.js';
import { splitOutsideQuotes, splitParameter } from '../../../http/field-values.js';
import type { HttpFields } from '../../../http/http-fields.js';
import { parseDigits } from '../../../http/syntax.js';

/** RFC 7838 section 3.1, in seconds. */
const DEFAULT_MAX_AGE = 86_400;

/** Another place that serves an origin. */
export interface Advertisement {
  /** `undefined` for the origin's own. An IPv6 address has no brackets. */
  readonly host: string | undefined;
  readonly port: number;
  /** Milliseconds. */
  readonly lifetime: number;
}

/** The well-formed alternatives for `protocol` in a response's Alt-Svc (RFC 7838 section 3), in the server's order. */
export function advertisementsOf(fields: HttpFields, protocol: string): Advertisement[] {
  const members = splitOutsideQuotes(fields.getAll(HttpHeader.ALT_SVC).join(), ',');
  if (members.includes('clear')) return [];
  const age = parseDigits(fields.get(HttpHeader.AGE) ?? '') ?? 0;
  return members.flatMap((member) => {
    const [[name, place] = [], ...parameters] = splitOutsideQuotes(member, ';').map(splitParameter);
    if (name !== protocol || place === undefined) return [];
    const hasHost = !place.startsWith(':');
    const { host, port } = parseAuthority(hasHost ? place : `origin${place}`) ?? {};
    const given = parameters.find(([each]) => each === 'ma')?.[1];
    const maxAge = given === undefined ? DEFAULT_MAX_AGE : (parseDigits(given) ?? 0);
    if (!port || maxAge <= age) return [];
    return { host: hasHost ? host?.replace(/^\[|\]$/g, '') : undefined, port, lifetime: (maxAge - age) * 1000 };
  });
}
