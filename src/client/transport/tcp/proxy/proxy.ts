import { isUtf8 } from 'node:buffer';
import { InvalidArgumentError, PierheadError, quote } from '../../../../base/errors.js';
import type { HttpField } from '../../../../http/http-field.js';
import { HttpFields } from '../../../../http/http-fields.js';
import { parseZonedUrl, type ZonedUrl, zonedHost } from '../../../../http/zoned-url.js';
import { Login } from '../../../interceptors/auth/registry.js';
import { type Origin, originOf } from '../../../request/origin.js';
import { decodeUserInfo } from '../../../request/user-info.js';
import { type ClientTlsOptions, prepareTls } from '../tls-client.js';
import type { ProxyConfig } from './options.js';
import { loadSocks } from './socks-library.js';

interface ProxyAddress {
  /** Its URL without the credentials, for messages. */
  readonly name: string;
  readonly host: string;
  readonly port: number;
}

export interface HttpProxy extends ProxyAddress {
  readonly kind: 'http';
  readonly origin: Origin;
  readonly login: Login | undefined;
  readonly fields: readonly HttpField[];
  readonly tls: ClientTlsOptions | undefined;
  readonly alwaysTunnels: boolean;
}

export interface SocksProxy extends ProxyAddress {
  readonly kind: 'socks';
  readonly version: 4 | 5;
  /** Whether it is given names, rather than addresses. */
  readonly resolvesNames: boolean;
  readonly username: string;
  readonly password: string;
}

export type ProxyServer = HttpProxy | SocksProxy;

/** As curl reads them. */
const SOCKS_SCHEMES: Readonly<Record<string, Pick<SocksProxy, 'version' | 'resolvesNames'>>> = {
  'socks4:': { version: 4, resolvesNames: false },
  'socks4a:': { version: 4, resolvesNames: true },
  'socks5:': { version: 5, resolvesNames: false },
  'socks5h:': { version: 5, resolvesNames: true },
};
const SOCKS_PORT = 1080;
/** RFC 1929 section 2. */
const MAX_SOCKS_CREDENTIAL = 255;

export function proxyFailed(proxy: ProxyServer, problem: string, cause?: Error): PierheadError {
  return new PierheadError('ERR_PROXY_FAILED', `The proxy ${proxy.name} ${problem}`, cause && { cause });
}

export function proxyRefusedCredentials(proxy: ProxyServer, problem: string): PierheadError {
  return new PierheadError('ERR_PROXY_AUTHENTICATION', `The proxy ${proxy.name} ${problem}`);
}

/** @param source Where `text` came from, for messages. They never show it: it may hold a password. */
export function parseProxy(source: string, text: string, config: ProxyConfig): ProxyServer {
  const withScheme = text.includes('://') ? text : `http://${text}`;
  // As in curl, a backslash belongs to a Windows user name such as CORP\ann. `URL` would end the host at it.
  const at = withScheme.lastIndexOf('@') + 1;
  const zoned = parseZonedUrl(withScheme.slice(0, at).replaceAll('\\', '%5C') + withScheme.slice(at));
  const url = zoned?.url;
  if (!zoned || !url?.hostname || url.pathname.length > 1 || url.search || url.hash) {
    const advice = 'with no path, and with any special character of the password percent-encoded';
    throw new InvalidArgumentError(`${source} must be a URL such as "http://proxy.test:3128", ${advice}`);
  }
  if (url.protocol === 'http:' || url.protocol === 'https:') return httpProxy(zoned, config);
  return socksProxy(source, zoned, config);
}

function httpProxy(zoned: ZonedUrl, { auth, headers, tls, tunnel = false }: ProxyConfig): HttpProxy {
  const origin = originOf(zoned);
  return {
    kind: 'http',
    name: origin.href,
    host: origin.host,
    port: origin.port,
    origin,
    login: auth === undefined ? Login.fromUrl(zoned.url) : Login.from(auth),
    fields: HttpFields.from(headers ?? {}).list,
    tls: tls && prepareTls('the tls of the proxy', tls),
    alwaysTunnels: tunnel,
  };
}

function socksProxy(source: string, zoned: ZonedUrl, config: ProxyConfig): SocksProxy {
  const { url } = zoned;
  const refusal = (problem: string): Error => new InvalidArgumentError(`${source} ${problem}`);
  const dialect = SOCKS_SCHEMES[url.protocol];
  if (dialect === undefined) {
    const known = ['http:', 'https:', ...Object.keys(SOCKS_SCHEMES)].join(', ');
    throw refusal(`must start with one of ${known}, not with ${quote(url.protocol)}`);
  }
  const unfit = (['auth', 'headers', 'tls'] as const).find((name) => config[name] !== undefined);
  if (unfit) throw refusal(`names a SOCKS proxy, which takes no ${unfit}. Its credentials go in the URL.`);
  const credentials = [decodeUserInfo(url.username), decodeUserInfo(url.password)];
  // The SOCKS library takes text, and would send U+FFFD in place of such a byte.
  if (!credentials.every(isUtf8)) throw refusal('has a user name or password that is not UTF-8, which SOCKS needs');
  const [username = '', password = ''] = credentials.map(String);
  if (dialect.version === 4 && password) throw refusal('has a password, which SOCKS 4 cannot send');
  if ([username, password].some((each) => Buffer.byteLength(each) > MAX_SOCKS_CREDENTIAL || each.includes('\0'))) {
    throw refusal(`has a user name or password with a NUL, or of more than ${MAX_SOCKS_CREDENTIAL} bytes`);
  }
  const host = zonedHost(zoned);
  const port = Number(url.port || SOCKS_PORT);
  // Ahead, since a request may find no file descriptor left, and Node never retries a failed import. Uses report one.
  loadSocks().catch(() => {});
  return { kind: 'socks', name: `${url.protocol}//${url.host}`, host, port, ...dialect, username, password };
}
