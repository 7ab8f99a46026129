import { InvalidArgumentError } from '../../base/errors.js';
import { is, type Rules } from '../../base/options.js';
import type { Http2Options } from '../../http2/options.js';
import type { Http3ServerOptions } from './http3-options.js';

export const TCP_PROTOCOLS = ['h2', 'h2c', 'http/1.1'] as const;

/** What a connector speaks. */
export interface ProtocolOptions {
  /**
   * All but `h3` by default. `h2` is HTTP/2 on TLS, offered by ALPN in the order given; `h2c` is HTTP/2 without TLS.
   * `h3` is HTTP/3, on the UDP port of the same number.
   */
  protocols?: readonly ('h3' | 'h2' | 'h2c' | 'http/1.1')[];
  /**
   * Whether a request with `Upgrade: h2c` switches to HTTP/2. Off by default: a proxy that passes the upgrade on
   * sees none of the later requests, so they bypass its access rules. Prior knowledge does not need it.
   */
  h2cUpgrade?: boolean;
  /** The limits of each HTTP/2 connection. */
  http2?: Http2Options;
  /** The limits of each HTTP/3 connection, and how it is advertised. */
  http3?: Http3ServerOptions;
}

export const PROTOCOL_RULES: Rules<ProtocolOptions> = {
  protocols: is.arrayOf(is.oneOf('h3', ...TCP_PROTOCOLS)),
  h2cUpgrade: is.boolean,
  http2: is.object,
  http3: is.object,
};

export function wantsHttp3({ protocols, http3 }: ProtocolOptions): boolean {
  if (protocols?.includes('h3')) return true;
  if (http3 === undefined) return false;
  throw new InvalidArgumentError('The option http3 has no effect unless protocols has "h3"');
}
