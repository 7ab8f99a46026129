import { is, type Rules } from '../../base/options.js';
import type { Http2Options } from '../../http2/options.js';

export const ALL_PROTOCOLS = ['h2', 'h2c', 'http/1.1'] as const;

/** What a connector speaks. */
export interface ProtocolOptions {
  /** All by default. `h2` is HTTP/2 on TLS, offered by ALPN in the order given; `h2c` is HTTP/2 without TLS. */
  protocols?: readonly ('h2' | 'h2c' | 'http/1.1')[];
  /**
   * Whether a request with `Upgrade: h2c` switches to HTTP/2. Off by default: a proxy that passes the upgrade on
   * sees none of the later requests, so they bypass its access rules. Prior knowledge does not need it.
   */
  h2cUpgrade?: boolean;
  /** The limits of each HTTP/2 connection. */
  http2?: Http2Options;
}

export const PROTOCOL_RULES: Rules<ProtocolOptions> = {
  protocols: is.arrayOf(is.oneOf(...ALL_PROTOCOLS)),
  h2cUpgrade: is.boolean,
  http2: is.object,
};
