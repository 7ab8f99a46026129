import type { Duplex } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import { PierheadError } from '../../base/errors.js';
import { isTooOldForHttp2, TLS_TOO_OLD } from '../../io/tls-version.js';
import type { Origin } from '../request/origin.js';
import type { ClientProtocol } from './client-connection.js';
import { Http1Connection } from './http1-connection.js';
import { Http2Connection } from './http2-connection.js';
import type { Transport } from './transport.js';

const HTTP_1: Transport = {
  protocol: 'http/1.1',
  schemes: ['http', 'https'],
  multiplexes: false,
  carriesConnectionFields: true,
  open: (socket, { settings, owner }) => new Http1Connection(socket, settings, owner),
};

function http2(protocol: ClientProtocol, scheme: Origin['scheme']): Transport {
  return {
    protocol,
    schemes: [scheme],
    multiplexes: true,
    carriesConnectionFields: false,
    async open(socket, { origin, settings, owner, signal }) {
      if (scheme === 'https' && isTooOldForHttp2(socket as TLSSocket)) {
        throw new PierheadError('ERR_NO_PROTOCOL', `${TLS_TOO_OLD}. Offer ${origin.href} only "http/1.1".`);
      }
      const connection = new Http2Connection(socket, protocol, settings, owner);
      await connection.whenReady(signal);
      return connection;
    },
  };
}

const TRANSPORTS: Readonly<Record<ClientProtocol, Transport>> = {
  h2: http2('h2', 'https'),
  h2c: http2('h2c', 'http'),
  'http/1.1': HTTP_1,
};

export const PROTOCOL_NAMES = Object.keys(TRANSPORTS);
export const DEFAULT_PROTOCOLS: readonly ClientProtocol[] = ['h2', 'http/1.1'];

/** What a proxy speaks, and a TLS server that does not take part in ALPN. */
export const BASELINE_TRANSPORT = HTTP_1;

/** Those of `protocols` that can be spoken with `origin`, in order of preference. Throws if there is none. */
export function transportsFor(origin: Origin, protocols: readonly ClientProtocol[]): readonly Transport[] {
  const suits = ({ schemes }: Transport): boolean => schemes.includes(origin.scheme);
  const usable = protocols.map((protocol) => TRANSPORTS[protocol]).filter(suits);
  if (usable.length > 0) return usable;
  const advice = Object.values(TRANSPORTS)
    .filter(suits)
    .map(({ protocol }) => `"${protocol}"`);
  const message = `No protocol can be used for ${origin.href}. Add ${advice.join(' or ')} to protocols.`;
  throw new PierheadError('ERR_NO_PROTOCOL', message);
}

/** Those of `offered` that a connection may end up with. Without TLS the first is assumed (RFC 9113 section 3.3). */
export function possibleTransports(origin: Origin, offered: readonly Transport[]): readonly Transport[] {
  return origin.scheme === 'https' ? offered : offered.slice(0, 1);
}

/** The transport that `socket`, newly connected to `origin`, has to speak. */
export function agreedTransport(socket: Duplex, origin: Origin, offered: readonly Transport[]): Transport {
  if (origin.scheme === 'http') return offered[0] as Transport;
  const chosen = (socket as TLSSocket).alpnProtocol || BASELINE_TRANSPORT.protocol;
  const agreed = offered.find(({ protocol }) => protocol === chosen);
  if (agreed) return agreed;
  const names = offered.map(({ protocol }) => protocol).join(' or ');
  throw new PierheadError('ERR_NO_PROTOCOL', `${origin.href} does not speak ${names}. Add "${chosen}" to protocols.`);
}
