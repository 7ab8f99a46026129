import { checkOptions, is, type Rules } from '../../base/options.js';
import { HTTP3_RULES, type Http3Options, splitHttp3Options } from '../../http3/options.js';

/** What responses over TCP say of HTTP/3 (RFC 7838). */
export interface AltSvcOptions {
  /** The UDP port as clients reach it, if that differs from the connector's. */
  port?: number;
  /** How long clients remember it, rounded down to seconds. A day by default. */
  maxAge?: number;
}

/** The `http3` option of a connector. */
export interface Http3ServerOptions extends Http3Options {
  /** `false` sends no Alt-Svc field. */
  altSvc?: AltSvcOptions | false;
  /** From this many handshakes in progress on, a new client must first prove its address. 0 asks every client. */
  retryThreshold?: number;
  /** From this many handshakes in progress on, new clients are refused. */
  maxHandshakes?: number;
}

const OWNER = 'the option http3';
const RULES: Rules<Http3ServerOptions> = {
  ...HTTP3_RULES,
  altSvc: is.either(is.object, is.oneOf(false)),
  retryThreshold: is.integer(0),
  maxHandshakes: is.integer(1),
};
const ALT_SVC_RULES: Rules<AltSvcOptions> = { port: is.integer(1, 65_535), maxAge: is.integer(0) };

/** Checks the option, and divides it among the layers. */
export function splitServerOptions(options: Http3ServerOptions, idleTimeout: number) {
  checkOptions(OWNER, options, RULES);
  const { altSvc = {}, retryThreshold, maxHandshakes, ...common } = options;
  if (altSvc) checkOptions('http3.altSvc', altSvc, ALT_SVC_RULES);
  return {
    ...splitHttp3Options(OWNER, common, 'server', idleTimeout),
    accept: { retryThreshold, maxHandshakes },
    altSvc,
  };
}
