import type { X509Certificate } from 'node:crypto';
import { checkOptions, is, type Rules } from '../../base/options.js';
import type { TlsInfo } from '../../server/index.js';
import type { LoginMethod } from './login-method.js';

/** For `certificateLogin()`. */
export interface CertificateLoginOptions {
  /** The user whom a certificate stands for. By default the common name (CN) of its subject, if it has just one. */
  userName?: (certificate: X509Certificate) => string | undefined;
}

const RULES: Rules<CertificateLoginOptions> = { userName: is.function };

/**
 * Knows a client by a certificate that one of the server's `tls.ca` has signed. The login service gives the roles.
 *
 * @example
 * new Server({
 *   tls: { key, cert, ca, requestCert: true, rejectUnauthorized: false },
 *   handler: security({ users, login: certificateLogin(), constraints }, next),
 * });
 */
export function certificateLogin(options: CertificateLoginOptions = {}): LoginMethod {
  checkOptions('certificateLogin', options, RULES);
  const { userName = commonName } = options;
  // Taking a certificate apart costs more than a request, and a connection has only the one.
  const names = new WeakMap<TlsInfo, string | undefined>();
  return {
    name: 'certificate',
    needsUsers: true,
    identify({ connection: { tls } }, users) {
      if (!tls?.isAuthorized || !tls.peerCertificate) return undefined;
      if (!names.has(tls)) names.set(tls, userName(tls.peerCertificate));
      const name = names.get(tls);
      return name === undefined ? undefined : users.find(name);
    },
    // The handshake is over, and HTTP cannot ask for a certificate.
    challenge: () => false,
  };
}

function commonName(certificate: X509Certificate): string | undefined {
  const name: unknown = certificate.toLegacyObject().subject?.CN;
  return typeof name === 'string' ? name : undefined;
}
