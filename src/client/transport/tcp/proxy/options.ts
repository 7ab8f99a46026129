import { is, type Rules } from '../../../../base/options.js';
import type { HttpFieldsInit } from '../../../../http/http-fields.js';
import { FIELDS_RULE } from '../../../../http/meta-data.js';
import { AUTHENTICATION_RULE, type Authentication } from '../../../interceptors/auth/registry.js';
import type { ClientTlsOptions } from '../tls-client.js';

/**
 * A proxy, with more than its URL.
 *
 * @example
 * new HttpClient({ proxy: { url: 'https://proxy.test:3129', tls: { ca }, bypass: ['.internal', '10.0.0.0/8'] } });
 */
export interface ProxyConfig {
  /** `http:`, `https:`, `socks4:`, `socks4a:`, `socks5:` or `socks5h:`, with any credentials; or `'env'`. */
  url: string | URL;
  /** Hosts to reach directly, each written as in NO_PROXY. */
  bypass?: readonly string[] | undefined;
  /** For an HTTP proxy, in place of the URL's credentials, which are sent as Basic. */
  auth?: Authentication | undefined;
  /** For an HTTP proxy: added to each CONNECT, and to each request that it forwards. */
  headers?: HttpFieldsInit | undefined;
  /** For TLS with an `https:` proxy. The client's own `tls` is only for origins. */
  tls?: ClientTlsOptions | undefined;
  /** Whether an HTTP proxy gets a CONNECT even for plain HTTP. Default false. */
  tunnel?: boolean | undefined;
}

/** The options that choose a proxy, for a client and for each of its origins. */
export interface ProxyOptions {
  /** A proxy's URL; `'env'` for HTTP_PROXY, HTTPS_PROXY, ALL_PROXY and NO_PROXY; or false for none, the default. */
  proxy?: string | URL | ProxyConfig | false | undefined;
}

export const PROXY_RULES: Rules<ProxyOptions> = {
  proxy: is.rule(
    'a URL, "env", an object with a url, or false',
    (value) => value === false || is.string.test(value) || is.object.test(value),
  ),
};

export const PROXY_CONFIG_RULES: Rules<ProxyConfig> = {
  url: is.required(is.rule('a URL or "env"', (value) => is.string.test(value) || value instanceof URL)),
  bypass: is.arrayOf(is.string),
  auth: AUTHENTICATION_RULE,
  headers: FIELDS_RULE,
  tls: is.object,
  tunnel: is.boolean,
};
