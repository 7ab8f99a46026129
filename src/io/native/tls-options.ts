import { constants } from 'node:crypto';
import tls, { type SecureContextOptions } from 'node:tls';
import { CIPHER_SUITES } from '../../quic/protection/cipher-suites.js';

/** These hand out objects of Node's TLS, which hide their keys, or belong to a handshake over TCP. */
const UNSUPPORTED = `secureContext SNICallback ALPNCallback ALPNProtocols pskCallback pskIdentityHint enableTrace
  secureProtocol clientCertEngine privateKeyEngine privateKeyIdentifier`.split(/\s+/);

/** Why QUIC cannot honour these options of `node:tls`, such as `tls.secureContext is not supported`. */
export function findTlsObstacle(options: SecureContextOptions): string | undefined {
  const unsupported = UNSUPPORTED.find((name) => (options as Record<string, unknown>)[name]);
  if (unsupported) return `tls.${unsupported} is not supported`;
  if ((options.maxVersion ?? tls.DEFAULT_MAX_VERSION) !== 'TLSv1.3') return 'tls.maxVersion rules out TLS 1.3';
  if ((options.secureOptions ?? 0) & constants.SSL_OP_NO_TLSv1_3) return 'tls.secureOptions rules out TLS 1.3';
  if (cipherSuitesOf(options).length === 0) return `tls.ciphers has none of ${Object.keys(CIPHER_SUITES).join(', ')}`;
  return undefined;
}

/** Those that QUIC can use, in order of preference. As in Node, a list that names none of TLS 1.3 leaves them all on. */
export function cipherSuitesOf({ ciphers }: SecureContextOptions): string[] {
  const named = (ciphers || tls.DEFAULT_CIPHERS).split(':').filter((name) => /^!?TLS_/.test(name));
  return named.length === 0 ? Object.keys(CIPHER_SUITES) : named.filter((name) => Object.hasOwn(CIPHER_SUITES, name));
}
