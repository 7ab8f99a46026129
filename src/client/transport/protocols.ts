import { PierheadError } from '../../base/errors.js';
import type { Origin } from '../request/origin.js';
import type { ClientProtocol } from './client-connection.js';

/** One version of HTTP, and what it can do. The code above the transports asks for an ability, never for a version. */
export interface Protocol {
  /** In the option `protocols`, and in ALPN. */
  readonly name: ClientProtocol;
  /** Whose dialer opens its connections. */
  readonly transport: 'tcp' | 'quic';
  readonly schemes: readonly Origin['scheme'][];
  /** Whether one connection carries several exchanges at once. */
  readonly multiplexes: boolean;
  /** Whether it carries connection-specific fields (RFC 9110 section 7.6.1), and so can ask for any upgrade. */
  readonly carriesConnectionFields: boolean;
}

const HTTP_2 = { transport: 'tcp', multiplexes: true, carriesConnectionFields: false } as const;

/** What a proxy speaks, and a TLS server that does not take part in ALPN. */
export const BASELINE_PROTOCOL: Protocol = {
  name: 'http/1.1',
  transport: 'tcp',
  schemes: ['http', 'https'],
  multiplexes: false,
  carriesConnectionFields: true,
};

const PROTOCOLS: Readonly<Record<ClientProtocol, Protocol>> = {
  h3: { name: 'h3', transport: 'quic', schemes: ['https'], multiplexes: true, carriesConnectionFields: false },
  h2: { name: 'h2', schemes: ['https'], ...HTTP_2 },
  h2c: { name: 'h2c', schemes: ['http'], ...HTTP_2 },
  'http/1.1': BASELINE_PROTOCOL,
};

export const PROTOCOL_NAMES = Object.keys(PROTOCOLS);
export const DEFAULT_PROTOCOLS: readonly ClientProtocol[] = ['h2', 'http/1.1'];

/** Those of `names` that can be spoken with `origin`, in order of preference. Throws if there is none. */
export function protocolsFor(origin: Origin, names: readonly ClientProtocol[]): readonly Protocol[] {
  const suits = ({ schemes }: Protocol): boolean => schemes.includes(origin.scheme);
  const usable = names.map((name) => PROTOCOLS[name]).filter(suits);
  if (usable.length > 0) return usable;
  const advice = Object.values(PROTOCOLS)
    .filter((each) => suits(each) && each.transport === 'tcp')
    .map(({ name }) => `"${name}"`);
  const message = `No protocol can be used for ${origin.href}. Add ${advice.join(' or ')} to protocols.`;
  throw new PierheadError('ERR_NO_PROTOCOL', message);
}

/** For the requests that the preferred protocol cannot carry: those with connection-specific fields, or else TCP's. */
export function fallbacksAmong(protocols: readonly Protocol[]): readonly Protocol[] {
  const withFields = protocols.filter(({ carriesConnectionFields }) => carriesConnectionFields);
  const overTcp = protocols.filter(({ transport }) => transport === 'tcp');
  return withFields.length > 0 || overTcp.length === protocols.length ? withFields : overTcp;
}
