import { BlockList, isIP } from 'node:net';
import { domainToASCII } from 'node:url';
import { InvalidArgumentError, quote } from '../../../../base/errors.js';
import { withoutZone } from '../../../../http/zoned-url.js';
import type { Origin } from '../../../request/origin.js';

/** Whether an origin is reached without the proxy. */
export type Bypass = (origin: Origin) => boolean;

const RANGE = /^\[?([^\]/]+)\]?\/(\d+)$/;
const HOST_AND_PORT = /^(?:\[(.+)\]|([^:]+))(?::(\d+))?$/;

const familyOf = (address: string): 'ipv4' | 'ipv6' => (isIP(address) === 6 ? 'ipv6' : 'ipv4');
const withoutRootDot = (name: string): string => name.replace(/\.$/, '');

/** Reads one entry in the manner of NO_PROXY, or returns `undefined` if it is none. Names are never resolved. */
export function parseBypass(entry: string): Bypass | undefined {
  if (entry === '*') return () => true;
  const [, network, prefix] = RANGE.exec(entry) ?? [];
  if (network !== undefined) return addressesIn(network, Number(prefix));
  const [, bracketed, bare, port] = HOST_AND_PORT.exec(entry) ?? [];
  const host = bracketed ?? bare ?? entry;
  const matches = isIP(host) ? addressesIn(host, undefined) : namesUnder(host);
  if (matches === undefined || port === undefined) return matches;
  return (origin) => origin.port === Number(port) && matches(origin);
}

/** As `parseBypass`, for the option: a mistake in code is an error. */
export function requireBypass(entry: string): Bypass {
  const bypass = parseBypass(entry);
  if (bypass) return bypass;
  const forms = '"*", a name or an address with an optional port, or a range such as "10.0.0.0/8"';
  throw new InvalidArgumentError(`Each bypass of the proxy must be ${forms}, not ${quote(entry)}`);
}

function addressesIn(network: string, prefix: number | undefined): Bypass | undefined {
  const bits = isIP(network) === 6 ? 128 : 32;
  if (!isIP(network) || (prefix ?? bits) > bits) return undefined;
  const list = new BlockList();
  list.addSubnet(network, prefix ?? bits, familyOf(network));
  return ({ host }) => isIP(host) !== 0 && list.check(withoutZone(host), familyOf(host));
}

function namesUnder(pattern: string): Bypass | undefined {
  const written = pattern.replace(/^\*?\./, '');
  const domain = /^[\p{L}\p{M}\p{N}_.-]+$/u.test(written) ? withoutRootDot(domainToASCII(written)) : '';
  if (domain === '') return undefined;
  return ({ host }) => !isIP(host) && `.${withoutRootDot(host)}`.endsWith(`.${domain}`);
}
