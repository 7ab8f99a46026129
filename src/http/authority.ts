import { HOST_CHARACTERS } from '../../generated/character-table.js';
import { parseDigits } from './syntax.js';

const MAX_PORT = 65_535;
const IP_LITERAL = /^\[[\dA-Fa-f.]*:[\dA-Fa-f:.]*\]/;
/** A name or an IPv4 address, and a port below 60000. */
const USUAL_AUTHORITY = /^[a-z\d.-]+(?::[1-5]?\d{1,4})?$/;
const HEX_PAIR = /^[\dA-Fa-f]{2}$/;

export interface Authority {
  /** In lower case. An IPv6 address keeps its brackets. */
  readonly host: string;
  readonly port: number | undefined;
}

function hostLength(text: string): number {
  if (text.charCodeAt(0) === 0x5b) {
    const literal = IP_LITERAL.exec(text)?.[0];
    return literal !== undefined && URL.canParse(`http://${literal}`) ? literal.length : 0;
  }
  let length = 0;
  for (; length < text.length; length++) {
    const code = text.charCodeAt(length);
    if (HOST_CHARACTERS[code] !== 1 || (code === 0x25 && !HEX_PAIR.test(text.slice(length + 1, length + 3)))) break;
  }
  return length;
}

/** Whether `text` is `host[:port]` (RFC 9110 section 7.2). User information is refused (section 4.2.4). */
export function isAuthority(text: string): boolean {
  if (USUAL_AUTHORITY.test(text)) return true;
  const length = hostLength(text);
  if (length === 0) return false;
  if (length === text.length) return true;
  if (text.charCodeAt(length) !== 0x3a) return false;
  return length + 1 === text.length || (parseDigits(text.slice(length + 1)) ?? Number.NaN) <= MAX_PORT;
}

export function parseAuthority(text: string): Authority | undefined {
  if (!isAuthority(text)) return undefined;
  const length = hostLength(text);
  return { host: text.slice(0, length).toLowerCase(), port: parseDigits(text.slice(length + 1)) };
}

export function defaultPort(scheme: string | undefined): number | undefined {
  if (scheme === 'https' || scheme === 'wss') return 443;
  return scheme === 'http' || scheme === 'ws' ? 80 : undefined;
}

/** Whether both name one host and port, given that a port left out is the default of `scheme`. */
export function isSameAuthority(a: string, b: string, scheme: string | undefined): boolean {
  const first = parseAuthority(a);
  const second = parseAuthority(b);
  if (!first || !second) return a === b;
  return first.host === second.host && (first.port ?? defaultPort(scheme)) === (second.port ?? defaultPort(scheme));
}
