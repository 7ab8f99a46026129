import { isIP } from 'node:net';
import { HttpHeader } from '../../../generated/http-header.js';
import { quote } from '../../base/errors.js';
import { parseAuthority } from '../../http/authority.js';
import { BadMessageError } from '../../http/errors.js';
import { parseParameters, splitOutsideQuotes } from '../../http/field-values.js';
import type { HttpFields } from '../../http/http-fields.js';

/** What one proxy says of the request that it received. */
export interface Hop {
  readonly client?: string | undefined;
  readonly scheme?: string | undefined;
  readonly host?: string | undefined;
  readonly port?: string | undefined;
}

/** Quotes that are closed, and stand only around a whole value. */
const WELL_QUOTED = /^(?:[^"]|(?<==)"(?:[^"\\]|\\.)*"(?=[ \t]*(?:[;,]|$)))*$/;

/** RFC 7239 section 4. The nearest proxy comes last. */
export function readForwarded(headers: HttpFields): Hop[] {
  return headers.getAll(HttpHeader.FORWARDED).flatMap((value) => {
    // With an open quote, a client could hide what the proxy appended, so that its forged values are used.
    if (!WELL_QUOTED.test(value)) throw new BadMessageError(`Forwarded has a stray quote: ${quote(value)}`);
    return splitOutsideQuotes(value, ',').map((element) => {
      const { parameters } = parseParameters(`;${element}`);
      return { client: parameters.get('for'), scheme: parameters.get('proto'), host: parameters.get('host') };
    });
  });
}

/**
 * Each proxy appends to the lists, so they align from the right. A shorter list was started or overwritten by a later
 * proxy, and its first entry is used for the earlier hops.
 */
export function readXForwarded(headers: HttpFields): Hop[] {
  const listOf = (name: string): string[] =>
    headers.getAll(name).flatMap((value) =>
      value
        .split(',')
        .map((member) => member.trim())
        .filter(Boolean),
    );
  const clients = listOf(HttpHeader.X_FORWARDED_FOR);
  const lists = [HttpHeader.X_FORWARDED_PROTO, HttpHeader.X_FORWARDED_HOST, HttpHeader.X_FORWARDED_PORT].map(listOf);
  const hopCount = Math.max(clients.length, 1);
  return Array.from({ length: hopCount }, (_, index) => {
    const [scheme, host, port] = lists.map((list) => list[Math.max(list.length - hopCount + index, 0)]);
    return { client: clients[index], scheme, host, port };
  });
}

/** The address in a node (RFC 7239 section 6). One that is unknown, obfuscated or malformed has none. */
export function parseNode(node: string): { address: string | undefined; port: number | undefined } {
  if (isIP(node) !== 0) return { address: node, port: undefined };
  const authority = parseAuthority(node.replace(/:_[\w.-]+$/, ''));
  const address = authority?.host.replace(/^\[|\]$/g, '') ?? '';
  return isIP(address) === 0 ? { address: undefined, port: undefined } : { address, port: authority?.port };
}
