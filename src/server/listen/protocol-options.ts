import { is, type Rules } from '../../base/options.js';
import type { Http2Options } from '../../http2/options.js';

export const ALL_PROTOCOLS = ['h2', 'h2c', 'http/1.1'] as const;

/** What a connector speaks. */
export interface ProtocolOptions {
  /** All by default. `h2` is HTTP/2 on TLS, offered by ALPN in the order given; `h2c` is HTTP/2 without TLS. */
  protocols?: readonly ('h2' | 'h2c' | 'http/1.1')[];
  /** The limits of each HTTP/2 connection. */
  http2?: Http2Options;
}

export const PROTOCOL_RULES: Rules<ProtocolOptions> = {
  protocols: is.arrayOf(is.oneOf(...ALL_PROTOCOLS)),
  http2: is.object,
};
