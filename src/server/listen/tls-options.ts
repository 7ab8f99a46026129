import { createSecureContext, type SecureContext, type TlsOptions } from 'node:tls';
import { InvalidArgumentError, PierheadError, quote, toError } from '../../base/errors.js';
import type { KeyLogOption } from '../../base/key-log.js';
import { checkOptions, is, type Rules } from '../../base/options.js';

/** A key and its certificate chain, as PEM or as PKCS#12. */
export type HostCertificate = Pick<TlsOptions, 'key' | 'cert' | 'pfx' | 'passphrase'>;

/** The options of `tls.createServer`, such as `key` and `cert`, and `hosts`. */
export interface ServerTlsOptions extends TlsOptions, KeyLogOption {
  /**
   * Certificates by the name that the client asks for (SNI): `shop.example`, or `*.shop.example` for one label
   * more. Other names get the default certificate, or fail their handshake if there is none.
   */
  hosts?: Readonly<Record<string, HostCertificate>>;
  /** In place of `key`. This file and the others are loaded again when they change. */
  keyFile?: string;
  certFile?: string;
  caFile?: string;
  pfxFile?: string;
  /** As `hosts`, with the paths of files. */
  hostFiles?: Readonly<Record<string, Pick<ServerTlsOptions, 'keyFile' | 'certFile' | 'pfxFile' | 'passphrase'>>>;
}

const CERTIFICATE_NAMES = ['key', 'cert', 'pfx', 'passphrase'];
const OTHER_NAMES = `ALPNCallback ALPNProtocols SNICallback allowPartialTrustChain ca certificateCompression ciphers
  clientCertEngine crl dhparam ecdhCurve enableTrace handshakeTimeout honorCipherOrder maxVersion minVersion
  privateKeyEngine privateKeyIdentifier pskCallback pskIdentityHint secureOptions secureProtocol sessionIdContext
  sessionTimeout sigalgs ticketKeys`.split(/\s+/);

/** Node checks the values, but passes over a mistyped name, and takes a `requestCert` of `'true'` as false. */
const CHECKED_BY_NODE = is.rule('what tls.createServer takes', () => true);
const rulesFor = (names: readonly string[]): Rules<object> =>
  Object.fromEntries(names.map((name) => [name, CHECKED_BY_NODE]));

const HOST_RULES = rulesFor(CERTIFICATE_NAMES);
const RULES = {
  ...rulesFor([...CERTIFICATE_NAMES, ...OTHER_NAMES]),
  requestCert: is.boolean,
  rejectUnauthorized: is.boolean,
  hosts: is.object,
  keyLog: is.function,
  // Their content has taken their place by now. They are here to be suggested for a mistyped name.
  ...rulesFor(['keyFile', 'certFile', 'caFile', 'pfxFile', 'hostFiles']),
};

const HOST_PATTERN = /^(?:\*\.)?[\w-]+(?:\.[\w-]+)*$/;

const hasCertificate = ({ key, cert, pfx }: HostCertificate): boolean => Boolean(pfx || (key && cert));

/** What `tls.createServer` takes, for a connector. */
export interface NodeTlsOptions {
  readonly main: TlsOptions;
  /**
   * There if `hosts` stands beside a default certificate. Node adds the certificate that SNI chose to the default
   * one, and OpenSSL may then prefer the default for its type of key (nodejs/node#54235). So the names in `hosts`
   * are served by a second TLS server, which has no default.
   */
  readonly forHosts?: { readonly options: TlsOptions; has(serverName: string): boolean };
}

/** Checks `options`, and loads the certificates of `hosts`. */
export function toNodeTlsOptions(options: ServerTlsOptions): NodeTlsOptions {
  checkOptions<object>('the option tls', options, RULES);
  const { hosts = {}, ...common } = options;
  const contexts = new Map(
    Object.entries(hosts).map(([host, certificate]) => [host.toLowerCase(), contextOf(host, certificate, common)]),
  );
  if (contexts.size === 0) {
    if (hasCertificate(common) || common.SNICallback || common.pskCallback) return { main: common };
    throw new InvalidArgumentError('The option tls needs key and cert, or pfx, or hosts');
  }
  const find = (serverName: string): SecureContext | undefined =>
    contexts.get(findHostPattern(contexts, serverName) ?? '');
  const main: TlsOptions = {
    ...common,
    SNICallback(serverName, done) {
      const context = find(serverName);
      if (context) done(null, context);
      else if (common.SNICallback) common.SNICallback(serverName, done);
      else if (hasCertificate(common)) done(null);
      else done(new PierheadError('ERR_TLS_HANDSHAKE', `tls.hosts has no certificate for ${quote(serverName)}`));
    },
  };
  if (!hasCertificate(common)) return { main };
  const withoutDefault = { ...main, key: undefined, cert: undefined, pfx: undefined };
  return { main, forHosts: { options: withoutDefault, has: (serverName) => find(serverName) !== undefined } };
}

/** Throws what a TLS server would for `options`. */
export function checkTls(options: ServerTlsOptions): void {
  const { main } = toNodeTlsOptions(options);
  try {
    createSecureContext(main);
  } catch (cause) {
    throw unusableTls(cause);
  }
}

export function unusableTls(cause: unknown): Error {
  return new InvalidArgumentError(`The option tls cannot be used: ${toError(cause).message}`, { cause });
}

/** The key of `hosts`, in lower case, that covers the name which a client asks for. */
export function findHostPattern(hosts: ReadonlyMap<string, unknown>, serverName: string): string | undefined {
  const name = serverName.toLowerCase().replace(/\.$/, '');
  return [name, name.replace(/^[^.]+/, '*')].find((pattern) => hosts.has(pattern));
}

function contextOf(host: string, certificate: HostCertificate, common: TlsOptions): SecureContext {
  const owner = `the host ${quote(host)} in tls.hosts`;
  if (!HOST_PATTERN.test(host)) {
    throw new InvalidArgumentError(
      `The name of ${owner} must be like a.example or *.a.example, in ASCII, with no port`,
    );
  }
  checkOptions<object>(owner, certificate, HOST_RULES);
  if (!hasCertificate(certificate)) throw new InvalidArgumentError(`Give ${owner} key and cert, or pfx`);
  const { key, cert, pfx, passphrase } = certificate;
  try {
    // Node verifies clients against the `ca` of the context that SNI chose, so each must have the common one.
    return createSecureContext({ ...common, key, cert, pfx, passphrase });
  } catch (cause) {
    throw new InvalidArgumentError(`The certificate of ${owner} cannot be used: ${toError(cause).message}`, { cause });
  }
}
